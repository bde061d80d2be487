import { createHash } from "node:crypto";
import { describe, expect, test } from "vitest";
import { testMachine } from "../../../packages/machine/src/test-support.js";
import {
  hasLinuxGuests,
  hasTools,
  hostPrograms,
  referenceGuest,
  runApp,
  runProcess,
} from "../../../test/support/index.js";

const QUIET = "console=ttyS0 quiet panic=-1";

async function boot({ name = "linux64", append = "", flags = ["--no-reboot"], ...additions }) {
  const { kernel, initrd } = await referenceGuest(name, additions);
  const args = ["--kernel", kernel, "--initrd", initrd, "--append", `${QUIET} ${append}`, ...flags];
  const { status, stdout, stderr } = await runApp("vm-headless", args);
  expect([status, stderr], stdout).toEqual([0, ""]);
  return stdout.replaceAll("\r", "");
}

describe.skipIf(!(await hasLinuxGuests()))("Debian's Linux", { timeout: 1_800_000 }, () => {
  test("job=bench gives the checksums that the host gives", async () => {
    const checksums = "595e6826 01b2a23e 164e4b38 62664334 6dcdb30b 63a98316 5705e3c0 665fdfff";
    expect(await boot({ append: "job=bench" })).toMatch(new RegExp(checksums.replaceAll(" ", "[^]*")));
  });

  const tools = { "/usr/bin/perl": "perl-base", "/usr/bin/xz": "xz-utils", "/usr/bin/openssl": "openssl" };
  const hostMatches = process.platform === "linux" && process.arch === "x64";
  test.skipIf(!hostMatches || !hasTools(tools))("the host's perl, xz and openssl give the host's output", async () => {
    const job = String.raw`export OPENSSL_CONF=/dev/null LC_ALL=C
      numbers() { /usr/bin/perl -e 'printf "%d %.9g %s\n", $_ * $_ % 9973, sqrt($_) / 7, $_ x 3 for 1 .. 5000'; }
      numbers | /usr/bin/openssl sha256
      numbers | /usr/bin/xz -T1 -3 | /usr/bin/openssl sha512
      numbers | /usr/bin/xz -T1 -1 | /usr/bin/xz -d | /usr/bin/openssl sha1
      key=000102030405060708090a0b0c0d0e0f
      numbers | /usr/bin/openssl enc -aes-128-cbc -K $key -iv $key | /usr/bin/openssl sha3-256
      /usr/bin/openssl prime 170141183460469231731687303715884105727`;
    const host = await runProcess("sh", ["-c", job]);
    expect([host.stdout.split("\n").length, host.stderr]).toEqual([6, ""]);
    expect(await boot({ job, files: hostPrograms(...Object.keys(tools)) })).toContain(host.stdout);
  });

  test("on the virtual clock, two runs and both tiers give the same output and final state", async () => {
    const guest = await referenceGuest("linux64", {
      job: "sleep 100; date; head -c 16 /dev/urandom | md5sum; cat /proc/interrupts",
    });
    const run = async (engine) => {
      const vm = await testMachine({ ...guest, append: "console=ttyS0", memory: 256, engine, reboot: false });
      const exit = await vm.machine.run();
      const { memory, processors } = vm.machine;
      const ram = createHash("sha256")
        .update(memory.blocks.find(({ name }) => name === "ram").bytes)
        .digest("hex");
      return { output: vm.output, exit, now: vm.machine.now(), processor: processors[0].getState(), ram };
    };
    const first = await run("jit");
    expect(first.output).toMatch(/Jan +1 00:0\d:\d\d UTC 2025[^]*GUEST-DONE 0/);
    expect(await run("jit")).toEqual(first);
    expect(await run("interpreter")).toEqual(first);
  });

  test("reboots with the date that it set, and KASLR moves each kernel", async () => {
    const job = `grep -w _text /proc/kallsyms
      if [ "$(date +%Y)" != 2040 ]; then date -s 2040-01-01; hwclock -w; sleep 1; reboot -f; fi`;
    const output = await boot({ job, flags: ["--clock", "virtual"] });
    const moved = expect.not.stringContaining("ffffffff81000000");
    expect(output.match(/ffffffff\w+ T _text/g)).toEqual([moved, moved]);
  });

  test("--run keeps the streams apart and exits with the command's status", async () => {
    const result = await runApp("vm-headless", ["--run", "tr a-z A-Z; echo problem >&2; exit 42"], {
      input: "shout\n",
    });
    expect(result).toMatchObject({ status: 42, stdout: "SHOUT\n", stderr: "problem\n" });
  });

  test("the 32-bit kernel boots on two processors with the most RAM", async (context) => {
    if (!(await hasLinuxGuests("linux32"))) context.skip();
    const job = "echo cpus $(nproc); awk '/MemTotal/ { print int($2 / 100000) }' /proc/meminfo";
    const output = await boot({ name: "linux32", job, flags: ["--no-reboot", "--cpus", "2", "--memory", "3072"] });
    expect(output).toMatch(/cpus 2\n3[01]\n/);
  });
});
