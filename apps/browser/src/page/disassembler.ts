// iced-x86 is larger than the rest of the page, so this module is loaded when the debugger first needs it.
import iced from "iced-x86";
import { hex } from "./format.js";

export interface CodeLine {
  readonly address: bigint;
  readonly bytes: string;
  readonly text: string;
}

const formatter = Object.assign(new iced.Formatter(iced.FormatterSyntax.Nasm), {
  hexPrefix: "0x",
  hexSuffix: "",
  uppercaseHex: false,
  branchLeadingZeros: false,
  showBranchSize: false,
  spaceAfterOperandSeparator: true,
  firstOperandCharIndex: 7,
});

/** @param segmentBase - Branches name offsets in the code segment, while lines have linear addresses. */
export function disassemble(code: Uint8Array, bits: number, address: bigint, segmentBase: bigint): CodeLine[] {
  const decoder = new iced.Decoder(bits, code, iced.DecoderOptions.None);
  const instruction = new iced.Instruction();
  const lines: CodeLine[] = [];
  decoder.ip = BigInt.asUintN(64, address - segmentBase);
  while (decoder.canDecode) {
    const start = decoder.position;
    decoder.decodeOut(instruction);
    const bytes = Array.from(code.subarray(start, decoder.position), (byte) => hex(byte, 2)).join("");
    lines.push({ address: address + BigInt(start), bytes, text: formatter.format(instruction) });
  }
  instruction.free();
  decoder.free();
  return lines;
}
