import { parseOperandCode, type OperandCode } from "./operand-code.js";
import type { Row } from "./row.js";

export const ANY_PREFIX = -1;
export const NO_PREFIX = 0;

/** The escape bytes move an opcode into another quarter of the map. */
export const ESCAPE = { "0F": 0x100, "0F38": 0x200, "0F3A": 0x300 } as const;

/** A row with its notation parsed. */
export interface Form {
  /** Its place in the table. */
  readonly id: number;
  readonly row: Row;
  /** The mandatory prefix. */
  readonly prefix: number;
  /** The last opcode byte, plus its `ESCAPE`. */
  readonly opcode: number;
  readonly addsRegister: boolean;
  readonly hasModRm: boolean;
  /** ModR/M must have `modRmValue` under this mask. */
  readonly modRmMask: number;
  readonly modRmValue: number;
  readonly allowsRegister: boolean;
  readonly allowsMemory: boolean;
  readonly operands: readonly OperandCode[];
}

const ENCODING = /^(?:(NP|66|F2|F3) )?(0F 38 |0F 3A |0F )?([0-9A-F]{2})(\+r)?(?: \/([0-7])| ([C-F][0-9A-F])(\+i)?)?$/;

export function parseRow(row: Row, id: number): Form {
  const match = ENCODING.exec(row.encoding);
  if (!match) throw new SyntaxError(`"${row.encoding}" of ${row.mnemonic} is not an encoding.`);
  const [, prefix, escape, opcode, addsRegister, digit, modRm, addsIndex] = match;
  const operands = row.operands.map(parseOperandCode);
  const rm = operands.find((operand) => operand.source === "rm");
  return {
    id,
    row,
    prefix: prefix === undefined ? ANY_PREFIX : prefix === "NP" ? NO_PREFIX : parseInt(prefix, 16),
    opcode: parseInt(opcode, 16) + (escape ? ESCAPE[escape.replaceAll(" ", "") as keyof typeof ESCAPE] : 0),
    addsRegister: addsRegister !== undefined,
    hasModRm: rm !== undefined || digit !== undefined || modRm !== undefined,
    modRmMask: digit ? 0x38 : addsIndex ? 0xf8 : modRm ? 0xff : 0,
    modRmValue: digit ? Number(digit) << 3 : modRm ? parseInt(modRm, 16) : 0,
    allowsRegister: rm?.kind !== "memory",
    allowsMemory: rm?.memorySize !== undefined,
    operands,
  };
}

/** For each opcode, the forms that may match it, the most specific first. */
export function buildOpcodeMap(allForms: readonly Form[]): readonly (readonly Form[])[] {
  const map = Array.from({ length: 0x400 }, (): Form[] => []);
  for (const form of allForms) {
    for (let register = 0; register < (form.addsRegister ? 8 : 1); register++) map[form.opcode + register].push(form);
  }
  const specificity = (form: Form): number =>
    (form.prefix === ANY_PREFIX ? 0 : 0x200) + (form.addsRegister ? 0 : 0x100) + form.modRmMask;
  for (const forms of map) forms.sort((a, b) => specificity(b) - specificity(a));
  return map;
}
