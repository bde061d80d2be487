import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import {
  hasLinuxGuests,
  hasTools,
  referenceGuest,
  runApp,
  runProcess,
  startApp,
  temporaryDirectory,
} from "../../../test/support/index.js";
import { gdbArguments } from "./test-support.js";

const TIMEOUT = 1_200_000;
/** Prints the symbols if the kernel's command line asks for them, and then runs the commands that it is sent. */
const JOB = `stty -echo; echo SYMBOLS; grep -q symbols /proc/cmdline && grep -i ' t ' /proc/kallsyms; echo READY
while read -r line; do eval "$line"; done`;

describe.skipIf(!hasTools({ gdb: "gdb" }) || !(await hasLinuxGuests()))("Debian's Linux", () => {
  const folder = temporaryDirectory();
  const [state, list] = [join(folder, "booted.sav"), join(folder, "kallsyms")];
  let symbols = "";
  const addressOf = (name: string) => `0x${new RegExp(`^(\\w+) . ${name}\\s`, "m").exec(symbols)![1]}`;

  // One boot, with KASLR, serves all tests.
  beforeAll(async () => {
    const { kernel, initrd } = await referenceGuest("linux64", { job: JOB });
    const flags = ["--kernel", kernel, "--initrd", initrd, "--append", "console=ttyS0 quiet mitigations=off symbols"];
    const vm = await startApp("vm-headless", [...flags, "--memory", "256", "--clock", "virtual", "--state", state]);
    await vm.waitFor(/^READY/m);
    symbols = /SYMBOLS\s+([^]*)READY/.exec(vm.stdout)![1];
    writeFileSync(list, symbols);
    expect((await vm.stop("SIGTERM")).status).toBe(0);
  }, TIMEOUT);

  async function traced(count: number, engine: string) {
    const output = join(folder, "hits.csv");
    const flags = ["--restore", state, "--engine", engine, "--trace", list, "--trace-out", output];
    const input = `dd if=/dev/zero of=/dev/null bs=1 count=${count} 2>/dev/null; echo o >/proc/sysrq-trigger; sleep 9\n`;
    expect(await runApp("vm-headless", flags, { input })).toMatchObject({ status: 0, stderr: "" });
    return Number(/,__x64_sys_write,(\d+)/.exec(readFileSync(output, "utf8"))![1]);
  }

  test("with every function traced, dd adds a hit for each write, on both tiers", { timeout: TIMEOUT }, async () => {
    expect(symbols.split("\n").length).toBeGreaterThan(30_000);
    const few = await traced(1000, "jit");
    expect([await traced(9000, "jit"), await traced(1000, "interpreter")]).toEqual([few + 8000, few]);
  });

  test("gdb stops at a function, steps, catches a write, and changes the outcome", { timeout: TIMEOUT }, async () => {
    const vm = await startApp("vm-headless", ["--restore", state, "--gdb", "0", "--start-paused"]);
    const [, port] = await vm.waitFor(/127\.0\.0\.1:(\d+)/, "stderr");
    vm.write("hostname before; echo name=$(hostname); hostname refused || echo refused; echo finished\n");
    const entry = addressOf("__x64_sys_sethostname");
    // At the entry, RDI points to the caller's registers, of which the fifteenth is its RDI.
    const commands = [
      ...["stepi", `monitor count ${entry}`, `break *${entry}`, "continue", 'printf "rip=0x%lx\\n", $rip'],
      ...["set $name = *(char **) ($rdi + 14 * 8)", "set $name[0] = 'B'", "set $return = *(long *) $rsp"],
      ...["stepi", `printf "moved=%d\\n", $rip - ${entry}`, "watch -l *(long *) ($rsp - 8)", "continue", "delete 2"],
      ...["continue", "delete", "tbreak *$return", "continue", "set $rax = -1", "monitor hits", "detach"],
    ];
    const { stdout, stderr } = await runProcess("gdb", gdbArguments(Number(port), commands));
    expect(stdout).toContain(`rip=${entry}`);
    expect(stdout).toMatch(/moved=[45]\n[^]*Old value = .*\nNew value = [^]*Temporary breakpoint 3,/);
    expect(stderr).toMatch(/hits 2\n/);
    await vm.waitFor("finished");
    expect((await vm.stop()).stdout).toMatch(/name=Before[^]*Operation not permitted/);
  });
});
