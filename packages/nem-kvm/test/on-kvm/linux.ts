// Debian's Linux under vm-headless, as a user runs it. The harness puts the command and the guest in this folder.
import { createHash } from "node:crypto";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { runProcess, type RunningProcess, startProcess } from "../../../../test/support/process.js";
import { temporaryDirectory } from "../../../../test/support/temporary.js";
import { gdbArguments } from "../../../dbgf/src/test-support.js";

const state = join(temporaryDirectory(), "linux.sav");
const headless = (...flags: string[]) =>
  startProcess(process.execPath, ["vm-headless.mjs", "--state", state, ...flags]);
let link = "start";

/** The shell keeps a hash chain, and takes one step of it on each processor. */
async function extendChain(guest: RunningProcess) {
  for (const cpu of [0, 1]) {
    guest.write(`link=$(echo $link | taskset -c ${cpu} sha256sum | cut -c1-32); echo "LINK $link."\n`);
    link = createHash("sha256").update(`${link}\n`).digest("hex").slice(0, 32);
    expect((await guest.waitFor(/LINK (\w+)\./))[1]).toBe(link);
  }
}

async function save(guest: RunningProcess) {
  const { status, stdout, stderr } = await guest.stop("SIGTERM");
  expect(status, stderr).toBe(0);
  expect(stdout).not.toMatch(/WARNING|BUG|Oops|unchecked MSR/);
}

// Each test goes on from the state that the one before it saved.
describe("Linux", () => {
  test("boots on KVM with two processors", async () => {
    const boot = ["--kernel", "vmlinuz", "--initrd", "initrd", "--append", "console=ttyS0 loglevel=5 nokaslr"];
    const guest = headless("--engine", "kvm", ...boot, "--memory", "256", "--cpus", "2");
    await guest.waitFor(/GUEST-READY[^]*# /);
    guest.write(`link=${link}\n`);
    await extendChain(guest);
    await save(guest);
  });

  test("resumes on the translator", async () => {
    const guest = headless("--engine", "jit");
    await extendChain(guest);
    await save(guest);
  });

  test("resumes on KVM, where GDB stops and steps it, and powers off", async () => {
    const guest = headless("--engine", "kvm", "--gdb", "0");
    const [, port] = await guest.waitFor(/127\.0\.0\.1:(\d+)/, "stderr");
    await extendChain(guest);
    guest.write("grep -m 1 ' __x64_sys_newuname$' /proc/kallsyms; read -r; uname\n");
    const [, address] = await guest.waitFor(/(ffff\w+) [tT] /);

    const commands = [`break *0x${address}`, "echo ARMED\\n", "continue", "x/2i $pc", "stepi", "p/x $pc", "detach"];
    const gdb = startProcess("gdb", gdbArguments(Number(port), commands));
    await gdb.waitFor("ARMED");
    guest.write("\n");
    const { stdout } = await gdb.exited;
    const [, stoppedAt, next, steppedTo] =
      /hit Breakpoint 1[^]*=> 0x(\w+):.*\s+0x(\w+):[^]*= 0x(\w+)/.exec(stdout) ?? [];
    expect([stoppedAt, steppedTo], stdout).toEqual([address, next]);

    await guest.waitFor("Linux");
    await extendChain(guest);
    guest.write("exit\n");
    expect((await guest.exited).status).toBe(0);
  });
});

describe("vm-headless", () => {
  test.runIf(process.env.VM_TEST_IS_NESTED)("tells a user who may not open /dev/kvm what to do", async () => {
    const script = "process.setgid(65534); process.setuid(65534); await import('./vm-headless.mjs')";
    const flags = ["--input-type=module", "-e", script, "vm-headless", "--guest", "demo", "--engine", "kvm"];
    const { status, stderr } = await runProcess(process.execPath, flags);
    expect(status).toBe(1);
    expect(stderr).toMatch(/^vm-headless: The engine kvm cannot run\. There is no permission .* usermod -aG kvm.*\n$/);
  });
});
