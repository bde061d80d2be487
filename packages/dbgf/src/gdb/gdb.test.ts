import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { hasTools, runProcess, startApp, startProcess, temporaryDirectory } from "../../../../test/support/index.js";
import { testMachine } from "../../../machine/src/test-support.js";
import { listenForGdb } from "../node/index.js";
import { gdbArguments } from "../test-support.js";

/** A Multiboot kernel that goes through 32-bit, 64-bit or 16-bit code, as `mode` says, and then counts for ever. */
const SOURCE = String.raw`
global start
dd 0x1badb002, 0, -0x1badb002
start: mov esp, 0x90000
  lgdt [gdtr]
  mov dword [0x50000], 0x51003
  mov dword [0x51000], 0x52003
  mov dword [0x51008], 0x52003
  mov dword [0x52000], 0x83
  mov eax, 0x600
  mov cr4, eax
  fninit
  fldz
  fld1
  movups xmm1, [numbers]
ready: inc dword [counter]
  mov dx, 0x3f8
  mov al, 'A'
printing: out dx, al
apic: mov ecx, [0xfee00030]
loading: mov ebx, [counter]
loaded: fistp dword [result]
  movd [result + 4], xmm1
stored: cmp byte [mode], 64
  je to_long
  cmp byte [mode], 16
  je to_real
spin: inc dword [counter]
  cmp byte [mode], 0
  jne spin
  mov al, 20
  out 0xf4, al

to_long: mov eax, 0x50000
  mov cr3, eax
  mov eax, 0x620
  mov cr4, eax
  mov ecx, 0xc0000080
  mov eax, 0x100
  xor edx, edx
  wrmsr
  mov eax, 0x80000011
  mov cr0, eax
  jmp 8:long_code
to_real: mov esi, real_code
  mov edi, 0x7c00
  mov ecx, 64
  rep movsb
  jmp 16:0x7c00
bits 64
long_code: mov r9, 0x1122334455667788
long_next: jmp $
bits 16
real_code: mov eax, 0x10
  mov cr0, eax
  jmp 0x7c0:16
  times 16 - ($ - real_code) nop
  mov ax, 0x1234
  jmp $

section .data
mode: dd 32
counter: dd 0
result: dd 0, 0
numbers: dd 1, 2, 3, 4
gdt: dq 0, 0x00af9b000000ffff, 0x00009b000000ffff, 0x12cf93345678ffff
gdtr: dw 31
  dd gdt
`;

describe.skipIf(!hasTools({ gdb: "gdb", nasm: "nasm", ld: "binutils" }))("Debian's gdb", () => {
  let built: string | undefined;
  function kernel() {
    if (built) return built;
    const cwd = temporaryDirectory();
    writeFileSync(join(cwd, "kernel.asm"), SOURCE);
    execFileSync("nasm", ["-f", "elf32", "kernel.asm"], { cwd });
    execFileSync(
      "ld",
      [
        "-m",
        "elf_i386",
        "-N",
        "--no-warn-rwx-segments",
        "-Ttext",
        "0x100000",
        "-e",
        "start",
        "-o",
        "kernel",
        "kernel.o",
      ],
      { cwd },
    );
    return (built = join(cwd, "kernel"));
  }

  async function waitingMachine(architecture?, config = {}) {
    const guest = await testMachine({ kernel: kernel(), ...config });
    const { machine, reports } = guest;
    machine.debugger.halt();
    const server = await listenForGdb(machine.debugger, {
      port: 0,
      architecture,
      report: (line) => reports.push(line),
    });
    const exited = machine.run();
    onTestFinished(async () => {
      machine.stop();
      await Promise.all([exited, server.close(0)]);
    });
    return Object.assign(guest, { port: server.port, exited, gdb: (script: string) => gdb(server.port, script) });
  }

  /** Each line is a command, and after `=>` what it prints. */
  async function gdb(port: number, script: string) {
    const lines = script
      .trim()
      .split("\n")
      .map((line) => line.trim().split(/\s+=> /));
    const commands = lines.flatMap(([command]) => ["echo @@\\n", command]);
    const { stdout } = await runProcess("sh", [
      "-c",
      'exec timeout -s KILL 100 gdb "$@" 2>&1',
      "sh",
      ...gdbArguments(port, commands),
      kernel(),
    ]);
    const [greeting, ...outputs] = stdout.split("@@\n");
    expect(greeting).not.toMatch(/warning|error/i);
    expect(outputs, stdout).toHaveLength(lines.length);
    for (const [index, [command, expected]] of lines.entries()) {
      if (expected) expect(outputs[index], command).toMatch(new RegExp(expected));
    }
  }

  test.each(["jit", "interpreter"])("debugs 32-bit code from its first instruction (%s)", async (engine) => {
    const guest = await waitingMachine("i386", { engine });
    await guest.gdb(String.raw`
      info registers eip eax cr0          => <start>\s+eax +0x2badb002.*\s+cr0 +0x11
      x/i $pc                             => mov +\$0x90000,%esp
      stepi
      p $esp                              => 0x90000
      break *ready
      continue                            => Breakpoint 1, .* ready
      info float                          => R7: Zero[^]*=>R6: Valid +0x3fff8000000000000000[^]*R5: Empty
      p $xmm1.v4_int32                    => \{1, 2, 3, 4\}
      set $st0 = 77
      set $xmm1.v4_int32[0] = 88
      watch *(int *) &counter
      continue                            => Old value = 0\s+New value = 1
      delete
      hbreak *printing
      continue                            => Breakpoint 3, .* printing
      set $al = 'B'
      set *(int *) &counter = 500
      rwatch *(int *) &counter
      continue                            => Value = 500\s+.* loaded
      delete
      awatch *((int *) &result + 1)
      continue                            => New value = 88\s+.* stored
      x/2wd &result                       => 77\s+88
      p $ebx                              => 500
      set $fs = 0x19
      p/x $fs_base                        => 0x12345678
      set $fs = 0x20                      => Could not write register
      set $cr0 = 0x80000000               => Could not write register
      set *(int *) 0xe0000000 = 1         => Cannot access memory
      detach                              => detached`);
    expect(guest.output).toBe("B");
    expect(guest.reports.join()).toMatch(/selector 0x20.*paging is on in real mode.*mapped at 0xe0000000/);
    await guest.gdb(String.raw`
      p *(int *) &counter > 500           => = 1
      kill                                => killed`);
    expect(await guest.exited).toEqual({ reason: "stopped" });
  });

  test("follows a 32-bit kernel into 64-bit code, and sees a thread for each processor", async () => {
    const guest = await waitingMachine(undefined, { cpus: 2 });
    await guest.gdb(String.raw`
      info threads                        => 1 +Thread 1 \(CPU 0.* start [^]* 2 +Thread 2 \(CPU 1
      thread 2
      p/x $rip                            => 0xfff0
      thread 1
      set {int} &mode = 64
      break *long_code
      continue                            => Thread 1 hit Breakpoint 1
      x/i $pc                             => movabs \$0x1122334455667788,%r9
      stepi
      p/x $r9                             => 0x1122334455667788
      p/x $efer                           => 0x500
      x/wd (long) &mode + 0x40000000      => 64
      x/wd 0x80000000                     => Cannot access memory
      monitor translate 0x40001234        => ^0x1234
      set $xmm15.v2_int64[1] = 5
      set $k_gs_base = 0xffff888000000000
      maintenance flush register-cache
      p $xmm15.v2_int64                   => \{0, 5\}
      p/x $k_gs_base                      => 0xffff888000000000`);
  });

  test("follows it into real mode, where breakpoints have linear addresses", async () => {
    const guest = await waitingMachine("i386");
    await guest.gdb(String.raw`
      set *(int *) &mode = 16
      break *0x7c10
      continue                            => SIGTRAP
      monitor arch i8086                  => unset tdesc filename
      unset tdesc filename
      set architecture i8086
      info registers eip cs               => eip +0x10 .*\s+cs +0x7c0
      x/i $cs_base + $eip                 => mov +\$0x1234,%ax
      stepi
      p/x $ax                             => 0x1234
      set $ds = 0x40
      p/x $ds_base                        => 0x400`);
  });

  test("has monitor commands for devices, counts and physical memory", async () => {
    const guest = await waitingMachine("i386");
    await guest.gdb(String.raw`
      monitor help                        => phys-write
      monitor port 0x3f8 8 w              => 1: port 0x3f8, size 8, w, hits 0
      monitor MMIO 0xFEE00000 4096 r
      continue                            => breakpoint 1, hit 1: port write of size 1 at 0x3f8[^]* printing
      continue                            => breakpoint 2, hit 1: mmio read of size 4 at 0xfee00030[^]* apic
      eval "monitor count %u", &spin
      eval "monitor exec %u from 100001 until 100001", &spin
      continue                            => hit 100001
      p *(int *) &counter                 => 100001
      monitor hits                        => 3: .*counts only, hits 100001\s+4: .*disabled, hits 100001
      monitor phys-write 0x5000 1 0xfe
      monitor phys 0x4fff 3               => 0x4fff: 00 01 fe
      monitor delete 2
      monitor enable 2                    => no monitor breakpoint 2
      monitor port 0xffff 2               => past the last port
      monitor port zz                     => Expected an address, not "zz"
      monitor phys 0 4 5                  => Expected nothing more
      monitor frob                        => no command "frob"
      monitor reset
      continue                            => breakpoint 1, hit 2
      kill`);
    expect(guest.output).toBe("A");
  });

  test("interrupts with Ctrl-C, and leaves a running guest behind when it is killed", async () => {
    const { machine, port, reports, exited } = await waitingMachine("i386");
    const printed = new Promise((resolve) => machine.serial.onOutput(resolve));
    const commands = [
      "continue",
      "set *(int *) &mode = 0",
      "set breakpoint always-inserted",
      "break spin",
      "watch *(int *) &counter",
      "echo @@\\n",
    ];
    const client = startProcess("gdb", [...gdbArguments(port, commands).filter((flag) => flag !== "-batch"), kernel()]);
    await printed;
    client.child.kill("SIGINT");
    await client.waitFor(/SIGINT[^]*@@/);
    expect(machine.debugger.breakpoints.size).toBe(2);
    await client.stop();
    expect(await exited).toEqual({ reason: "debug-exit", status: 41 });
    expect(reports).toEqual([expect.stringMatching(/went away/)]);
  });

  test("works with vm-headless beside a trace, and hears of the exit", async () => {
    const [list, output] = ["map", "hits.csv"].map((name) => join(temporaryDirectory(), name));
    writeFileSync(list, `${execFileSync("nm", [kernel()])}oops\n`);
    const flags = ["--kernel", kernel(), "--debug-exit", "--trace", list, "--trace-out", output];
    const vm = await startApp("vm-headless", [...flags, "--gdb", "0", "--start-paused"]);
    const [, port] = await vm.waitFor(/line \d+ .*"oops"[^]*127\.0\.0\.1:(\d+)/, "stderr");
    await gdb(
      Number(port),
      String.raw`
      p $rip                              => <start>
      break *spin
      ignore 1 9
      continue
      set {int} &mode = 0
      continue                            => exited with code 051`,
    );
    expect(await vm.exited).toMatchObject({ status: 41, stdout: "A" });
    expect(readFileSync(output, "utf8")).toMatch(/,long_code,0\n[^]*,spin,10\n\w+,start,1\n/);
  });
});
