// Whole machines with small guests.

import { describe, expect, test } from "vitest";
import { runProcess } from "../../../../test/support/process.js";
import { listenForGdb } from "../../../dbgf/src/node/index.js";
import { gdbArguments } from "../../../dbgf/src/test-support.js";
import { demoGuest } from "../../../guests/src/index.js";
import { bootFloppy, startMachine } from "../../../machine/src/features/display/test-support.js";
import { resume, saveToBytes, watch } from "../../../machine/src/state/test-support.js";
import { assembleKernel, testMachine } from "../../../machine/src/test-support.js";

const onKvm = { engine: "kvm", clock: "host" };
const STEPS = 500;
const LINE_LENGTH = 9;

/** At each tick of the APIC's timer, it prints a value of a chain that goes through RAM, SSE and the x87 stack. */
const CHAIN = `
  handle 0x40, timer
  outb 0x21, 0xff
  mov eax, 0x600
  mov cr4, eax
  fninit
  fldz
  xor esi, esi
  mov dword [APIC + 0x3e0], 0xb
  mov dword [APIC + 0x320], 0x20040
  mov dword [APIC + 0x380], 50000000
  sti
line: hlt
  mov ecx, ${STEPS}
step: imul esi, esi, 1103515245
  inc esi
  mov ebx, esi
  shr ebx, 12
  and ebx, 0x3fffc
  xor [0x200000 + ebx], esi
  movd xmm2, [0x200004 + ebx]
  paddd xmm1, xmm2
  loop step
  fld1
  faddp
  fist dword [0x300000]
  movd eax, xmm1
  add eax, [0x300000]
  call hex
  jmp line
timer: mov dword [APIC + 0xb0], 0
  iret`;

function expectedChain(lines: number) {
  const table = new Int32Array(0x1_0001);
  let [seed, sum, output] = [0, 0, ""];
  for (let line = 1; line <= lines; line++) {
    for (let step = 0; step < STEPS; step++) {
      seed = (Math.imul(seed, 1103515245) + 1) | 0;
      const index = (seed >>> 14) & 0xffff;
      table[index] ^= seed;
      sum = (sum + table[index + 1]) | 0;
    }
    output += `${((sum + line) >>> 0).toString(16).padStart(8, "0")} `;
  }
  return output;
}

describe("a machine", () => {
  test("picks KVM for auto, says so, and runs the demo guest", async () => {
    const guest = await testMachine({ kernel: demoGuest(), engine: "auto", clock: "host" });
    void guest.machine.serial.send(Buffer.from("cpu\nexit\n"));
    expect(await guest.machine.run()).toEqual({ reason: "power-off" });
    expect(guest.reports).toEqual(["The engine is kvm."]);
    expect(guest.output).toContain("@vm x86-64-v2 processor");
    expect(guest.machine.statistics().portExits).toBeGreaterThan(100);
  });

  test("goes from the translator to KVM and back, by live saves", async () => {
    const { machine } = await testMachine({ kernel: assembleKernel(CHAIN), clock: "host", memory: 4 });
    let [vm, output] = [watch(machine), ""];
    for (const engine of ["kvm", "jit", undefined]) {
      const ended = vm.machine.run();
      await vm.printed(2 * LINE_LENGTH);
      const state = await saveToBytes(vm.machine, { purpose: "teleport" });
      await ended;
      output += vm.output;
      if (engine) vm = await resume(state, { engine });
    }
    expect(output).toBe(expectedChain(output.length / LINE_LENGTH + 1).slice(0, output.length));
  });

  test("lets GDB stop, step, change and watch a guest that runs on the hardware", async () => {
    // The loop is copied to 0x5000: inc eax; inc ebx; mov [0x6000], ebx; jmp back
    const copy = "mov dword [0x5000], 0x1d894340\nmov dword [0x5004], 0x6000\nmov word [0x5008], 0xf6eb";
    const kernel = assembleKernel(`${copy}\nprint '.'\nxor eax, eax\nxor ebx, ebx\njmp 0x5000`);
    const { machine } = await testMachine({ ...onKvm, kernel, memory: 4 });
    const server = await listenForGdb(machine.debugger, { port: 0, architecture: "i386" });
    const ended = machine.run();
    await watch(machine).printed(1);
    const commands = [
      ...["break *0x5001", "continue", "p $eax - $ebx", "delete", "set $ebx = 41", "stepi", "p/x $pc"],
      ...["watch *(int *) 0x6000", "continue", "kill"],
    ];
    const { stdout, stderr } = await runProcess("gdb", gdbArguments(server.port, commands));
    machine.stop();
    await Promise.all([ended, server.close(0)]);
    expect(stdout, stderr).toMatch(/Breakpoint 1, 0x0*5001[^]*= 1\n[^]*= 0x5002\n[^]*New value = 42\n/);
  });

  test("ends at a triple fault if it may not reboot", async () => {
    const guest = await testMachine({ ...onKvm, kernel: assembleKernel("print '.'\nlidt [idt]\nud2"), reboot: false });
    expect([await guest.machine.run(), guest.output]).toEqual([{ reason: "triple-fault" }, "."]);
  });

  test("boots a floppy through SeaBIOS, with its screen and keyboard", async () => {
    const echo = "next: xor ax, ax\nint 0x16\nmov ah, 0x0e\nint 0x10\njmp next";
    const guest = await startMachine({ ...onKvm, disks: [{ type: "floppy", file: bootFloppy(echo), access: "read" }] });
    await guest.untilScreen(/SeaBIOS[^]*Booting from Floppy/);
    guest.machine.keyboard.type("On KVM!");
    expect((await guest.untilScreen(/.*!/))[0]).toBe("On KVM!");
  });
});
