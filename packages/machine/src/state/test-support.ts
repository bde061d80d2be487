import { resumeMachine } from "../index.js";
import { createNodeHost } from "../node/index.js";

/**
 * Prints LINES values of a chain that takes in its memory, the TSC, and the instructions at which the PIT's and the
 * APIC's interrupts came. On the virtual clock, any state that is lost changes all later lines.
 */
export const LINES = 60;
export const CHAIN = `
  handle 0x08, pit
  handle 0x40, timer
  outb 0x21, 0xfe
  outb 0x43, 0x34
  outb 0x40, 90
  outb 0x40, 0
  mov dword [APIC + 0x3e0], 0xb
  mov dword [APIC + 0x320], 0x20040
  mov dword [APIC + 0x380], 33331
  mov edi, ${LINES}
  sti
line: mov ecx, 5000
step: imul esi, esi, 1103515245
  inc esi
  mov ebx, esi
  shr ebx, 12
  and ebx, 0x3fffc
  xor [0x200000 + ebx], esi
  add esi, [0x200004 + ebx]
  loop step
  hlt
  rdtsc
  add eax, esi
  call hex
  dec edi
  jnz line
  cli
  power_off
  jmp forever
pit: add esi, ecx
  pusha
  outb 0x20, 0x20
  popa
  iret
timer: xor esi, ecx
  mov dword [APIC + 0xb0], 0
  iret`;

/** Keeps a machine's output, and waits for it. */
export function watch(machine) {
  const vm = {
    machine,
    output: "",
    printed: (length) =>
      new Promise((resolve) => {
        const check = () => vm.output.length >= length && (stop(), resolve());
        const stop = machine.serial.onOutput(check);
        check();
      }),
  };
  machine.serial.onOutput((bytes) => (vm.output += Buffer.from(bytes).toString("latin1")));
  return vm;
}

export async function saveToBytes(machine, options) {
  const chunks = [];
  await machine.save({ write: (chunk) => void chunks.push(chunk) }, options);
  return Buffer.concat(chunks);
}

export async function resume(state, config = {}, host = {}) {
  return watch(await resumeMachine(state, config, createNodeHost(host)));
}
