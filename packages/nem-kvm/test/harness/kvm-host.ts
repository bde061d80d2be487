import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { createEngine } from "@vm/cpu";
import {
  hasLinuxGuests,
  hasQemu,
  hostPrograms,
  qemu,
  referenceGuest,
  startProcess,
} from "../../../../test/support/index.js";
import { KvmError } from "../../src/errors.js";
import { openKvm } from "../../src/node/index.js";

/** A device that opens is not enough: PVM's serves only guests that were built for it. */
const hasOwnKvm = await openKvm({ createTranslator: createEngine }).then(
  () => true,
  (error) => {
    if (error instanceof KvmError) return false;
    throw error;
  },
);

/** Without a KVM of its own, the host runs Linux on QEMU's emulation of AMD-V, and that Linux has one. */
export const isNested = !hasOwnKvm || process.env.VM_TEST_IS_NESTED === "1";

export async function hasKvmHost() {
  if (process.platform !== "linux" || process.arch !== "x64") return false;
  return !isNested || (hasQemu() && (await hasLinuxGuests()));
}

/** Runs a shell script in `folder`, where there is a KVM. It may use Node.js and the host's files at `paths`. */
export async function startOnKvm(script: string, folder: string, paths: readonly string[]) {
  if (!isNested) return startProcess("sh", ["-c", script], { cwd: folder });
  const own = readdirSync(folder, { recursive: true, encoding: "utf8" })
    .filter((name) => statSync(join(folder, name)).isFile())
    .map((name) => ({ path: `/tests/${name}`, contents: readFileSync(join(folder, name)) }));
  const { kernel, initrd } = await referenceGuest("linux64", {
    job: `modprobe kvm_amd && cd /tests && export VM_TEST_IS_NESTED=1\n${script}`,
    files: [...own, ...hostPrograms(process.execPath, ...paths)],
  });
  return startProcess(qemu, [
    ...["-accel", "tcg", "-cpu", "max,la57=off", "-m", "2048", "-nic", "none", "-display", "none", "-no-reboot"],
    // An instruction takes a nanosecond, so on a busy host the innermost guest does not drown in timer interrupts.
    ...["-icount", "shift=0,sleep=off", "-serial", "stdio", "-kernel", kernel, "-initrd", initrd],
    ...["-append", "console=ttyS0 quiet mitigations=off panic=-1"],
  ]);
}
