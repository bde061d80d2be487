import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { temporaryDirectory } from "../../../../../test/support/index.js";
import { createMachine, resumeMachine } from "../../index.js";
import { createNodeHost, stateFile } from "../../node/index.js";
import { assembleKernel } from "../../test-support.js";

// Counts up in sector 1, from what it finds there, and prints how often it has polled. It exits if a read is wrong.
const COUNTER = String.raw`
SECTOR equ 0x170000
%macro ata 1
  outb 0x1f2, 1
  outb 0x1f3, 1
  outb 0x1f6, 0xe0
  outb 0x1f7, %1
  call idle
%endmacro
  xor ebp, ebp
  call read
  mov ebx, [SECTOR]
again: inc ebx
  mov [SECTOR], ebx
  ata 0x30
  mov esi, SECTOR
  mov ecx, 256
  mov dx, 0x1f0
  rep outsw
  call idle
  ata 0xe7
  call read
  cmp ebx, [SECTOR]
  jne wrong
  mov eax, ebp
  call hex
  jmp again
read: ata 0x20
  mov edi, SECTOR
  mov ecx, 256
  mov dx, 0x1f0
  rep insw
  ret
idle: inc ebp
  inb 0x1f7
  test al, 0x80
  jnz idle
  test al, 1
  jnz wrong
  ret
wrong: exit 1`;

/** Runs a machine. `rounds` resolves after so many more of the guest's, and rejects if it ends first. */
export function watch(machine) {
  let output = "";
  let check = () => {};
  machine.serial.onOutput((bytes) => ((output += Buffer.from(bytes)), check()));
  const ended = machine.run();
  const rounds = (count) =>
    new Promise<string>((resolve, reject) => {
      const length = output.length + 9 * count;
      check = () => void (output.length >= length && resolve(output.slice(0, length)));
      ended.then((exit) => reject(new Error(JSON.stringify(exit))), reject);
    });
  return { machine, ended, rounds, stop: () => (machine.stop(), ended) };
}

export function setUp(overrides = {}) {
  const folder = temporaryDirectory();
  const at = (name) => join(folder, name);
  writeFileSync(at("disk"), Buffer.alloc(2 ** 20));
  const reports = [];
  const host = createNodeHost({ report: (line) => reports.push(line), ...overrides });
  const config = { kernel: assembleKernel(COUNTER), memory: 4, debugExit: true, disks: [{ file: at("disk") }] };
  return {
    ...{ at, reports, host, config },
    start: async (more = {}) => watch(await createMachine({ ...config, ...more }, host)),
    resume: async (purpose, more = {}, file = at("state")) =>
      watch(await resumeMachine(stateFile(file), more, host, { purpose })),
  };
}

export async function runFor(starting, count = 3) {
  const guest = await starting;
  const output = await guest.rounds(count);
  await guest.stop();
  return output;
}
