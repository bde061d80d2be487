import type { Decoder } from "../decoder/decoder.js";
import type { Instruction } from "../decoder/instruction.js";
import { ANY_PREFIX, ESCAPE, NO_PREFIX, type Form } from "../decoder/opcode-map.js";
import type { Semantics } from "../decoder/row.js";
import { DS, SS } from "../state/architecture.js";
import { isSegmented, MODE } from "../state/mode.js";

/* A shape is all that a handler takes as given about an instruction. The rest is in its record. */

/** The part of the mode that shapes a handler. It reads the rest from the state. */
export const HANDLER_MODE = MODE.CODE_64 | MODE.CODE_32 | MODE.STACK_32 | MODE.FLAT | MODE.REAL_ADDRESSING;

/** What compilers mostly emit. */
const COMMON =
  /^(mov|movzx|movsx|movsxd|lea|add|or|and|sub|xor|cmp|test|inc|dec|neg|not|shl|shr|sar|imul|push|pop|leave|call|ret|nop|cbw|j.*|set.*|cmov.*)$/;
/** How they copy and clear structures. */
const COMMON_VECTOR = /^(movups|movaps|movdqa|movdqu|pxor|xorps)$/;
/** These are common with 16-bit operands too. */
const COMMON_FOR_WORDS = /^(mov|cmp|test|nop)$/;

/** A quick key among the shapes of one mode. Different keys may have the same description. */
export function keyOf({ form, operandSize, addressSize, segment, repeat, operands, probe }: Instruction): number {
  let key = 0;
  for (let index = 0; index < operands.length; index++) {
    const { kind, number } = operands[index];
    if (kind === "memory") key |= 1;
    // A row has one such operand at most, apart from ST0.
    else if (number > 0) key |= number << 1;
  }
  key = (key << 1) | (probe ? 1 : 0);
  key = (key << 2) | (operandSize >> 2);
  key = (key << 2) | (addressSize >> 2);
  key = (key << 2) | (repeat === "none" ? 0 : repeat === "rep" ? 1 : 2);
  return (((key << 3) | segment) << FORM_BITS) | form.id;
}

const FORM_BITS = 11;
const semanticsIds = new Map<Semantics, number>();

/** Instructions with the same description can share a handler, whatever their rows. */
export function describe(instruction: Instruction, mode: number): string {
  const { form, operandSize, addressSize, repeat, probe } = instruction;
  const { semantics, flow, privileged, unaligned, mnemonic } = form.row;
  if (!semanticsIds.has(semantics)) semanticsIds.set(semantics, semanticsIds.size);
  // Where segments have no limits, SS differs from DS only in the fault that it raises, which the record gives.
  const isLikeDs =
    instruction.segment === SS && !isSegmented(mode) && (COMMON.test(mnemonic) || COMMON_VECTOR.test(mnemonic));
  const operands = instruction.operands.map(
    ({ kind, size, number, fixed, register, slot, value }) =>
      `${kind} ${size} ${number} ${fixed ? `fixed ${register}` : slot} ${typeof value}`,
  );
  const options = [flow, privileged, unaligned, repeat, probe !== 0];
  const segment = isLikeDs ? DS : instruction.segment;
  return [semanticsIds.get(semantics), operandSize, addressSize, segment, ...options, ...operands].join();
}

/** Moves of segment, control and debug registers may call helpers, which the interpreter's loop cannot. */
function namesSystemRegister({ operands, row }: Form): boolean {
  return operands.some(({ kind }, index) => kind === "number" && row.operands[index] !== "1");
}

/** An instruction of each common shape, by its description. */
export function commonShapes(decoder: Decoder, mode: number): Map<string, Instruction> {
  const shapes = new Map<string, Instruction>();
  for (const form of decoder.forms) {
    const { mnemonic, flow } = form.row;
    const isCommon = COMMON.test(mnemonic) || (COMMON_VECTOR.test(mnemonic) && form.operands[0].kind === "xmm");
    if (!isCommon || flow === "system" || namesSystemRegister(form)) continue;
    for (const bytes of encodingsOf(form, mode)) {
      const example = decoder.decode(bytes, 0, bytes.length, mode);
      if (typeof example !== "string" && example.form === form) shapes.set(describe(example, mode), example);
    }
  }
  return shapes;
}

/** With each usual operand size, and with a register and with memory. */
function encodingsOf({ row, prefix, opcode, hasModRm, modRmValue }: Form, mode: number): Uint8Array[] {
  const prefixes: number[][] = [prefix > NO_PREFIX ? [prefix] : []];
  if (prefix === ANY_PREFIX && !/^(.b|AL)$/.test(row.operands[0] ?? "")) {
    if (mode & MODE.CODE_64) prefixes.push([0x48]);
    if (COMMON_FOR_WORDS.test(row.mnemonic)) prefixes.push([0x66]);
  }
  const opcodeBytes = opcode >= ESCAPE["0F"] ? [0x0f, opcode & 0xff] : [opcode];
  const modRms = hasModRm ? [modRmValue | 0xc0, modRmValue] : [0];
  return prefixes.flatMap((leading) =>
    modRms.map((modRm) => Uint8Array.of(...leading, ...opcodeBytes, modRm, 0, 0, 0, 0, 0, 0, 0, 0)),
  );
}
