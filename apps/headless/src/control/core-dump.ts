// An ELF64 core file (System V gABI, chapters 4 and 5) with Linux's x86-64 NT_PRSTATUS notes, which GDB and crash read.
import { existsSync } from "node:fs";
import type { Machine } from "@vm/machine";
import type { ProcessorState } from "@vm/pdm";
import { replaceFile } from "@vm/ssm/node";
import { reasonOf, UsageError } from "../errors.js";

const [FILE_HEADER_BYTES, PROGRAM_HEADER_BYTES] = [64, 56];
const [ET_CORE, EM_X86_64, PT_LOAD, PT_NOTE, NT_PRSTATUS] = [4, 62, 1, 4, 1];
const PRSTATUS = { bytes: 336, pidOffset: 32, registersOffset: 112 };

/** Each stretch of RAM and ROM is a segment at its physical address, and each processor a thread. */
export async function writeCoreDump(machine: Machine, path: string): Promise<void> {
  if (existsSync(path)) throw new UsageError(`"${path}" exists already. Choose another name.`);
  const resume = machine.pause();
  try {
    const notes = Buffer.concat(machine.processors.map((processor, index) => statusNote(processor.getState(), index)));
    const segments = machine.memory.ranges.flatMap((range) => {
      if (range.kind === "mmio") return [];
      const bytes = new Uint8Array(
        machine.memory.storage.buffer,
        range.start + range.toStorage,
        range.end - range.start,
      );
      return { type: PT_LOAD, address: range.start, bytes };
    });
    const parts = [{ type: PT_NOTE, address: 0, bytes: notes }, ...segments];
    await replaceFile(path, async (file) => {
      for (const bytes of [headers(parts), ...parts.map((part) => part.bytes)]) await file.writeFile(bytes);
    });
  } catch (error) {
    throw new UsageError(`Cannot write the core dump "${path}": ${reasonOf(error)}.`);
  } finally {
    resume();
  }
}

function headers(parts: readonly { type: number; address: number; bytes: Uint8Array }[]): Buffer {
  const bytes = Buffer.alloc(FILE_HEADER_BYTES + parts.length * PROGRAM_HEADER_BYTES);
  bytes.write("\x7fELF\x02\x01\x01", "latin1");
  const halfWords = {
    16: ET_CORE,
    18: EM_X86_64,
    20: 1,
    32: FILE_HEADER_BYTES,
    52: FILE_HEADER_BYTES,
    54: PROGRAM_HEADER_BYTES,
    56: parts.length,
  };
  for (const [offset, value] of Object.entries(halfWords)) bytes.writeUInt16LE(value, Number(offset));
  let fileOffset = bytes.length;
  for (const [index, { type, address, bytes: contents }] of parts.entries()) {
    const header = bytes.subarray(FILE_HEADER_BYTES + index * PROGRAM_HEADER_BYTES);
    header.writeUInt32LE(type, 0);
    header.writeUInt32LE(type === PT_LOAD ? 7 : 0, 4);
    const words = [fileOffset, address, address, contents.length, contents.length];
    for (const [field, value] of words.entries()) header.writeBigUInt64LE(BigInt(value), 8 + 8 * field);
    fileOffset += contents.length;
  }
  return bytes;
}

function statusNote({ registers: r, segments: s }: ProcessorState, index: number): Buffer {
  const header = Buffer.alloc(20);
  for (const [field, value] of [5, PRSTATUS.bytes, NT_PRSTATUS].entries()) header.writeUInt32LE(value, 4 * field);
  header.write("CORE", 12);
  const status = Buffer.alloc(PRSTATUS.bytes);
  status.writeUInt32LE(index + 1, PRSTATUS.pidOffset);
  // struct user_regs_struct, whose orig_rax has no meaning here.
  const values = [
    ...[r.r15, r.r14, r.r13, r.r12, r.rbp, r.rbx, r.r11, r.r10, r.r9, r.r8, r.rax, r.rcx, r.rdx, r.rsi, r.rdi, 0n],
    ...[r.rip, s.cs.selector, r.rflags, r.rsp, s.ss.selector, s.fs.base, s.gs.base],
    ...[s.ds.selector, s.es.selector, s.fs.selector, s.gs.selector],
  ];
  for (const [field, value] of values.entries())
    status.writeBigUInt64LE(BigInt(value), PRSTATUS.registersOffset + 8 * field);
  return Buffer.concat([header, status]);
}
