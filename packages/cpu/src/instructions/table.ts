import type { Row } from "../decoder/row.js";
import { integerRows } from "./integer/rows.js";
import { simdRows } from "./simd/rows.js";
import { systemRows } from "./system/rows.js";
import { x87Rows } from "./x87/rows.js";

/** Every instruction. The decoder, the interpreter and the translator all come from this one table. */
export const INSTRUCTION_TABLE: readonly Row[] = [...integerRows, ...systemRows, ...x87Rows, ...simdRows];
