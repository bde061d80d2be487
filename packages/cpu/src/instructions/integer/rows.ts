import type { Row } from "../../decoder/row.js";
import { arithmeticRows } from "./arithmetic.js";
import { bitRows } from "./bits.js";
import { branchRows } from "./branches.js";
import { decimalRows } from "./decimal.js";
import { exchangeRows } from "./exchanges.js";
import { flagControlRows } from "./flag-control.js";
import { hintRows } from "./hints.js";
import { moveRows } from "./moves.js";
import { multiplyRows } from "./multiply.js";
import { shiftRows } from "./shifts.js";
import { stackRows } from "./stack.js";
import { stringRows } from "./strings.js";

export const integerRows: readonly Row[] = [
  ...arithmeticRows,
  ...bitRows,
  ...branchRows,
  ...decimalRows,
  ...exchangeRows,
  ...flagControlRows,
  ...hintRows,
  ...moveRows,
  ...multiplyRows,
  ...shiftRows,
  ...stackRows,
  ...stringRows,
];
