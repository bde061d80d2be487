import type { Row } from "../../decoder/row.js";
import { bitwiseRows } from "./bitwise.js";
import { crc32Rows } from "./crc32.js";
import { arithmeticRows } from "./float/arithmetic.js";
import { compareRows } from "./float/compare.js";
import { convertRows } from "./float/convert.js";
import { mxcsrRows } from "./float/mxcsr.js";
import { roundRows } from "./float/round.js";
import { integerArithmeticRows } from "./integer-arithmetic.js";
import { moveRows } from "./moves.js";
import { shuffleRows } from "./shuffles.js";
import { stringCompareRows } from "./string-compare.js";

/** MMX, and SSE up to 4.2. */
export const simdRows: readonly Row[] = [
  ...moveRows,
  ...shuffleRows,
  ...bitwiseRows,
  ...integerArithmeticRows,
  ...stringCompareRows,
  ...crc32Rows,
  ...mxcsrRows,
  ...arithmeticRows,
  ...compareRows,
  ...convertRows,
  ...roundRows,
];
