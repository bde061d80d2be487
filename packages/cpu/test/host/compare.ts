import { Decoder, DecoderOptions, Formatter, FormatterSyntax, RflagsBits } from "iced-x86";
import { RFLAGS, VECTOR } from "../../src/state/architecture.js";
import { FXSAVE, type Snapshot } from "./snapshot.js";

const FLAG_NAMES = ["OF", "SF", "ZF", "AF", "CF", "PF"] as const;
const CONDITION_BITS = { C0: 0x100, C1: 0x200, C2: 0x400, C3: 0x4000 } as const;
const formatter = new Formatter(FormatterSyntax.Nasm);

/** What iced-x86 knows of the first instruction in some bytes. */
export function describeInstruction(bytes: Uint8Array, bitness: number, address = 0) {
  const decoder = new Decoder(
    bitness,
    bytes,
    DecoderOptions.NoInvalidCheck | DecoderOptions.NoMPFX_0FBC | DecoderOptions.NoMPFX_0FBD,
  );
  decoder.ip = BigInt(address);
  const instruction = decoder.decode();
  const flags = (bits: number) =>
    FLAG_NAMES.reduce((all, name) => all | (bits & RflagsBits[name] ? RFLAGS[name] : 0), 0);
  const { rflagsUndefined } = instruction;
  const description = {
    text: formatter.format(instruction),
    readFlags: flags(instruction.rflagsRead),
    changedFlags: flags(instruction.rflagsModified),
    undefinedFlags: flags(rflagsUndefined),
    /** Bits of the x87 status word. */
    undefinedConditions: (["C0", "C1", "C2", "C3"] as const).reduce(
      (all, name) => all | (rflagsUndefined & RflagsBits[name] ? CONDITION_BITS[name] : 0),
      0,
    ),
  };
  instruction.free();
  decoder.free();
  return description;
}

/** Clears what no processor defines, and what Linux changes on the way to a signal handler. */
export function normalize(outcome: Snapshot) {
  const { fxsave } = outcome;
  fxsave.fill(0, FXSAVE.tags + 1, FXSAVE.mxcsr);
  fxsave.fill(0, FXSAVE.mxcsrMask, FXSAVE.st);
  for (let at = FXSAVE.st + 10; at < FXSAVE.xmm; at += 16) fxsave.fill(0, at, at + 6);
  fxsave.fill(0, FXSAVE.xmm + 256);
  // Linux calls every page of the kernel present.
  if (outcome.vector === VECTOR.PF && outcome.faultAddress >= 0x7fff_ffff_f000n) outcome.errorCode &= ~1;
  // The upper halves of the registers are undefined outside 64-bit code. Intel SDM vol. 1, §3.4.1.1.
  if (outcome.selector(1) !== 0x33)
    for (let number = 0; number < 16; number++) outcome.bytes.writeUInt32LE(0, 8 * number + 4);
}

/** The fields that differ, a line each, and then those of the input that `isRelevant` names. */
export function explainDifference(
  input: Snapshot,
  expected: Snapshot,
  actual: Snapshot,
  isRelevant: (name: string) => boolean,
) {
  const [before, host, ours] = [input.fields(), expected.fields(), actual.fields()];
  const names = Object.keys(before);
  const differences = names
    .filter((name) => host[name] !== ours[name])
    .slice(0, 8)
    .map((name) => `  ${name}: host ${host[name]}, ours ${ours[name]}, before ${before[name]}`);
  const inputs = names.filter(isRelevant).map((name) => `${name}=${before[name]}`);
  return [...differences, `  host's vector ${expected.vector}, from ${inputs.join(" ")}`].join("\n");
}
