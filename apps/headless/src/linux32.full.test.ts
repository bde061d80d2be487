import { expect, test } from "vitest";
import { benchCommandLine, benchJobChecksums } from "../../../bench/support/compare.js";
import { ISOLINUX, isolinuxCd } from "../../../packages/machine/src/features/display/test-support.js";
import { hasLinuxGuests, hasTools, referenceGuest, runApp } from "../../../test/support/index.js";

test.skipIf(!hasTools(ISOLINUX) || !(await hasLinuxGuests("linux32")))(
  "32-bit Linux, booted by the BIOS from a CD, gives the checksums of job=bench",
  { timeout: 1_800_000 },
  async () => {
    const { kernel: linux, initrd } = await referenceGuest("linux32");
    const cd = isolinuxCd(`default linux initrd=initrd ${benchCommandLine} job=bench`, { linux, initrd });
    const { status, stdout, stderr } = await runApp("vm-headless", ["--cdrom", cd]);
    const checksums = [...stdout.matchAll(/^END (\w+) (\w+)/gm)].map(([, workload, checksum]) => [workload, checksum]);
    expect(Object.fromEntries(checksums)).toEqual(benchJobChecksums);
    expect({ status, stderr }).toEqual({ status: 0, stderr: "" });
  },
);
