import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import type { AccessSize } from "@vm/pdm";
import { temporaryDirectory } from "../../../../test/support/temporary.js";
import { createMachine, type EngineName, isOnKvm, type Machine } from "../machine.js";

const folder = fileURLToPath(new URL(".", import.meta.url));

export const GUESTS = readdirSync(folder).filter((name) => name.endsWith(".asm"));

/** The path of the BIOS image that a guest's source gives. The KVM of a test may be QEMU's, so it gets QEMU's lines. */
export function assemble(source: string, ...options: string[]) {
  const image = join(temporaryDirectory(), "bios.bin");
  if (isOnKvm) options.push("-DQEMU");
  execFileSync("nasm", ["-w-all", "-I", folder, ...options, "-o", image, source], { cwd: folder });
  return image;
}

const isNested = isOnKvm && process.env.VM_TEST_IS_NESTED === "1";

/** Checks that fail on QEMU's emulation of AMD-V, by the start of their line in a report. */
const EXCUSED_WHEN_NESTED = [
  // QEMU switches tasks without the exit that KVM asks for, so KVM does not learn of CR0.TS.
  /^tasks.asm:\d+: (expect_bits eax, CR0_TS|faults NM)/,
  // Under nested paging, QEMU finishes the block that a store has changed.
  /^self-modifying.asm:\d+: patch_ahead/,
];

const isExcused = (line: string) => isNested && EXCUSED_WHEN_NESTED.some((pattern) => pattern.test(line));

/**
 * devices.asm times its interrupts in instructions, which KVM cannot count. QEMU sets the accessed bit in a PAE guest's
 * PDPTEs, where it is reserved, so KVM faults the next load of them.
 */
export const canRun = (source: string) =>
  !(isOnKvm && source === "devices.asm") && !(isNested && source === "paging-pae.asm");

/** What guest.mac wrote to its port, a line for each record. A guest that passes says only "done". */
export function readReport(source: string, output: Buffer) {
  const lines = new Set<string>();
  for (let at = 0; at < output.length; at += 7) {
    const kind = String.fromCharCode(output[at]);
    if (kind === "D") return [...lines, "done"].filter((line) => !isExcused(line));
    const [place, value] = [output.readUInt16LE(at + 1), output.readUInt32LE(at + 3).toString(16)];
    const [file, line] = place > 10_000 ? ["paging.mac", place - 10_000] : [source, place];
    if (kind === "X") lines.add(`unexpected exception ${value} at ${place.toString(16)}`);
    else
      lines.add(
        `${file}:${line}: ${readFileSync(join(folder, file), "utf8").split("\n")[line - 1].trim()}: eax=${value}`,
      );
  }
  return [...lines];
}

/** A machine with a guest for its BIOS, and the few devices that devices.asm names. */
export class TestBoard {
  readonly machine: Machine;
  readonly output: number[] = [];
  hasFinished = false;
  private interruptAt = Infinity;

  constructor(image: string, engine: EngineName, deterministic = true) {
    this.machine = createMachine(engine, { deterministic });
    const { memory } = this.machine;
    const rom = memory.allocate("bios", 0x10000);
    rom.bytes.set(readFileSync(image));
    for (const address of [0xf0000, 0xffff_0000]) memory.map(address, rom, { readOnly: true });
    this.addPorts();
    this.addMmio();
  }

  /** Runs until the guest ends, stops for good, or has had `limit` instructions. */
  run(limit = isOnKvm ? 60e9 : 5_000_000) {
    const { processor } = this.machine;
    const end = processor.instructionCount + limit;
    while (!this.hasFinished && processor.instructionCount < end) {
      const exit = processor.run(Math.min(end, this.interruptAt) - processor.instructionCount);
      const isIdle = exit === "halted";
      if (exit === "triple-fault" || (isIdle && this.interruptAt === Infinity)) return exit;
      if (isIdle || processor.instructionCount >= this.interruptAt) {
        this.interruptAt = Infinity;
        processor.setInterruptLine(true);
      }
    }
    return this.hasFinished ? "finished" : "limit";
  }

  private addPorts() {
    const { memory, ports, processor, interrupts, bytes } = this.machine;
    let vector = 0;
    let counter = 0;
    interrupts.onAcknowledge = () => {
      processor.setInterruptLine(false);
      return vector;
    };
    const writers: Record<number, (value: number) => void> = {
      0xe0: (value) => {
        vector = value;
        processor.setInterruptLine(true);
      },
      0xe1: () => processor.raiseNmi(),
      0xe2: (address) => memory.write(address, Uint8Array.of(bytes[address] + 1)),
      0xe3: (value) => (memory.a20Enabled = value !== 0),
      0xe4: (value) => {
        vector = value & 0xff;
        this.interruptAt = processor.instructionCount + 50 * (value >> 8);
        processor.interruptRun();
      },
      0xe5: (value) => (counter = value),
      0xe9: (value) => this.output.push(value),
      0xf4: () => {
        this.hasFinished = true;
        processor.interruptRun();
      },
    };
    ports.map(0xe0, 0x20, {
      read: (offset) => (offset === 5 ? counter++ : 0),
      write: (offset, _size, value) => writers[0xe0 + offset]?.(value),
    });
  }

  /** A page that behaves as RAM, then the counts of its reads and writes, which a write clears. */
  private addMmio() {
    const contents = Buffer.alloc(0x1000);
    const counts = [0, 0];
    this.machine.memory.mapMmio(0xe000_0000, 0x2000, {
      read: (offset: number, size: AccessSize) => {
        if (offset >= 0x1000) return counts[(offset >> 2) & 1];
        counts[0]++;
        return contents.readUIntLE(offset, size);
      },
      write: (offset: number, size: AccessSize, value: number) => {
        if (offset >= 0x1000) return void counts.fill(0);
        counts[1]++;
        contents.writeUIntLE(value, offset, size);
      },
    });
  }
}
