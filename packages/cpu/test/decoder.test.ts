import { Code, Decoder as IcedDecoder, DecoderOptions, Mnemonic, CpuidFeature } from "iced-x86";
import { describe, expect, test } from "vitest";
import { Decoder } from "../src/decoder/decoder.js";
import { parseRow } from "../src/decoder/opcode-map.js";
import { INSTRUCTION_TABLE } from "../src/instructions/table.js";
import { MODE } from "../src/state/mode.js";
import { encode, existsIn } from "./host/encoder.js";
import { Random, scaled } from "./random.js";

const decoder = new Decoder(INSTRUCTION_TABLE);
const MODES = { 16: 0, 32: MODE.CODE_32, 64: MODE.CODE_64 };
const AS_NEHALEM = DecoderOptions.NoMPFX_0FBC | DecoderOptions.NoMPFX_0FBD | DecoderOptions.NoWbnoinvd;

/** iced-x86's names for what the processor has. */
const PRESENT = new RegExp(
  "^(INTEL(8086|186|286|386|486)|X64|FPU(287|387)?|CLFSH|CMOV|CMPXCHG16B|CPUID|CX8|FXSR|MMX|MSR|MULTIBYTENOP|PAUSE|" +
    "POPCNT|RDPMC|RDTSCP|SEP|SSE[23]?|SSSE3|SSE4_[12]|SYSCALL|TSC)$",
);

function askIced(bytes: Uint8Array, bitness: number) {
  const iced = new IcedDecoder(bitness, bytes, AS_NEHALEM);
  const instruction = iced.decode();
  const answer = {
    name: Code[instruction.code],
    mnemonic: Mnemonic[instruction.mnemonic],
    length: instruction.length,
    exists:
      !instruction.isInvalid &&
      [...instruction.cpuidFeatures()].every((feature) => PRESENT.test(CpuidFeature[feature])),
  };
  instruction.free();
  iced.free();
  return answer;
}

/** How the two decoders disagree, if they do. */
function disagreement(bytes: Uint8Array, bitness: keyof typeof MODES) {
  const theirs = askIced(bytes, bitness);
  const ours = decoder.decode(bytes, 0, bytes.length, MODES[bitness]);
  if (typeof ours === "string") {
    // Intel's processors have SYSCALL and SYSRET in 64-bit code only. UD0 and UD1 are there to be undefined.
    const isRightlyAbsent =
      /^Ud[01]/.test(theirs.mnemonic) || (bitness !== 64 && /^Sys(call|ret)/.test(theirs.mnemonic));
    return theirs.exists && !isRightlyAbsent ? `${theirs.name} is ${ours}` : undefined;
  }
  const { row } = ours.form;
  // Later processors gave meanings to some NOPs. The semantics refuse registers that do not exist.
  // A hypercall is not the processor's own instruction.
  const mayBeUnknown = /^(nop|vmm?call)$/.test(row.mnemonic) || row.operands.some((code) => /^(Sw|[CD]y)$/.test(code));
  if (!theirs.exists && !mayBeUnknown) return `${theirs.name} is taken for ${row.encoding}`;
  if (theirs.name !== "INVALID" && theirs.length !== ours.length) return `${theirs.name} has another length`;
  return undefined;
}

describe.each([16, 32, 64] as const)("the decoder and iced-x86 agree in %i-bit code", (bitness) => {
  const random = new Random(`decoder ${bitness}`);

  function expectAgreement(samples: Iterable<Buffer>) {
    const examples = new Map<string, string>();
    for (const bytes of samples) {
      const problem = disagreement(bytes, bitness);
      if (problem) examples.set(problem, bytes.toString("hex"));
    }
    expect(Object.fromEntries(examples)).toEqual({});
  }

  function* everyOpcode() {
    for (const prefix of [[], [0x66], [0xf2], [0xf3], [0xf0]]) {
      for (const escape of [[], [0x0f], [0x0f, 0x38], [0x0f, 0x3a]]) {
        for (let opcode = 0; opcode < 256; opcode++) {
          // In these, every bit of ModR/M can select an instruction.
          const isGroup =
            escape.length === 0 ? opcode >> 3 === 0x1b : escape.length === 1 && [0x01, 0xae].includes(opcode);
          for (let digit = 0; digit < 8; digit++) {
            const registers = isGroup ? [0, 1, 2, 3, 4, 5, 6, 7] : [random.below(8)];
            for (const modRm of [random.below(0xc0) & 0xc7, ...registers.map((rm) => 0xc0 | rm)]) {
              yield Buffer.from([...prefix, ...escape, opcode, modRm | (digit << 3), ...random.bytes(14)]);
            }
            if (escape.length === 2) break;
          }
        }
      }
    }
  }

  function* heapsOfPrefixes() {
    const prefixes = [0x66, 0x67, 0xf2, 0xf3, 0x2e, 0x64, 0x36, 0x40, 0x41, 0x48, 0x4f];
    for (let count = 0; count < scaled(20_000); count++) {
      const head = Array.from({ length: random.below(random.pick([4, 4, 15])) }, () => random.pick(prefixes));
      yield Buffer.from([...head, ...(random.oneIn(2) ? [0x0f] : []), ...random.bytes(16)]);
    }
  }

  test("on every opcode with each prefix", () => expectAgreement(everyOpcode()));
  test("on random bytes after random prefixes", () => expectAgreement(heapsOfPrefixes()));

  test("on encodings of every row, which are incomplete without their last byte", () => {
    for (const form of INSTRUCTION_TABLE.map(parseRow).filter((candidate) => existsIn(candidate, bitness))) {
      const samples = [2, 4, 8, 2, 4, 8].map((operandSize, index) => {
        const { bytes } = encode(random, form, { bitness, operandSize, inMemory: index < 3, plain: true });
        const decode = (end: number) => decoder.decode(bytes, 0, end, MODES[bitness]);
        const ours = decode(bytes.length);
        const found = typeof ours === "string" ? ours : `${ours.form.row.encoding}, ${ours.length}`;
        expect([found, decode(bytes.length - 1)]).toEqual([`${form.row.encoding}, ${bytes.length}`, "incomplete"]);
        return bytes;
      });
      expectAgreement(samples);
    }
  });
});
