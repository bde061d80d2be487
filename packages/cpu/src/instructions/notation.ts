import { row, type Row, type RowOptions, type Semantics } from "../decoder/row.js";
import { CONDITION_NAMES } from "../semantics/conditions.js";

/** An opcode byte as an encoding spells it. */
export function hex(byte: number): string {
  return byte.toString(16).toUpperCase().padStart(2, "0");
}

/** Sixteen rows, one for each condition. An `x` in the encoding stands for the condition's number. */
export function conditionalRows(
  stem: string,
  encoding: string,
  operands: string,
  semantics: (condition: number) => Semantics,
  options?: RowOptions,
): Row[] {
  return CONDITION_NAMES.map((name, condition) =>
    row(stem + name, encoding.replace("x", hex(condition)[1]), operands, semantics(condition), options),
  );
}
