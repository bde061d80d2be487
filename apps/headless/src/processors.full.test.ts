import { createHash } from "node:crypto";
import { expect, test } from "vitest";
import { hasLinuxGuests, referenceGuest, runApp } from "../../../test/support/index.js";

const LINES = 60_000;

// Each pipeline's stages sit on different processors, and all of them append to one file.
const job = String.raw`
  echo "online $(cat /sys/devices/system/cpu/online)"
  for cpu in 0 1 2 3; do
    on() { offset=$1; shift; taskset -c $(((cpu + offset) % 4)) "$@"; }
    {
      echo "sum $cpu $(on 0 seq $cpu ${LINES} | on 1 gzip | on 2 gunzip | on 3 sha256sum)"
      on 0 sh -c 'for i in $(seq 50); do /bin/echo $i >>/tmp/shared; done'
    } &
  done
  wait
  echo "appended $(awk '{ sum += $1 } END { print NR, sum }' /tmp/shared)"
  awk '/^cpu[0-9]/ && $2 > 0 { print $1, "worked" }' /proc/stat
  echo 0 >/sys/devices/system/cpu/cpu2/online; echo "without one $(cat /sys/devices/system/cpu/online)"
  echo 1 >/sys/devices/system/cpu/cpu2/online; taskset -c 2 echo "with it again $(cat /sys/devices/system/cpu/online)"
  dmesg | grep -E 'WARNING|BUG|stall|lockup|failed to report' | sed 's/^/complaint /'
`;

test.skipIf(!(await hasLinuxGuests()))(
  "Linux runs a parallel job on four processors",
  { timeout: 900_000 },
  async () => {
    const { kernel, initrd } = await referenceGuest("linux64", { job });
    const flags = ["--kernel", kernel, "--initrd", initrd, "--append", "console=ttyS0 quiet panic=-1", "--no-reboot"];
    const { stdout, status } = await runApp("vm-headless", [...flags, "--cpus", "4"]);

    expect(stdout).toContain("online 0-3");
    for (const cpu of [0, 1, 2, 3]) {
      const lines = Array.from({ length: LINES - cpu + 1 }, (_, index) => `${cpu + index}\n`).join("");
      expect(stdout).toContain(`sum ${cpu} ${createHash("sha256").update(lines).digest("hex")}`);
      expect(stdout).toContain(`cpu${cpu} worked`);
    }
    expect(stdout).toContain("appended 200 5100");
    expect(stdout).toContain("without one 0-1,3");
    expect(stdout).toContain("with it again 0-3");
    expect(stdout).not.toContain("complaint");
    expect(status).toBe(0);
  },
);
