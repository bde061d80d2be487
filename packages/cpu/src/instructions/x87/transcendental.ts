import { row, type Row } from "../../decoder/row.js";
import { ONE } from "../../softfloat/constants.js";
import type { FloatContext } from "../../softfloat/context.js";
import { DEFAULT_NAN, isNumber, type Float } from "../../softfloat/float.js";
import { powerOfTwoMinusOne, timesLog2, timesLog2OfOnePlus } from "../../softfloat/logarithm.js";
import { angleOfPoint, cosine, isAngleTooLarge, sine, tangent } from "../../softfloat/trigonometry.js";
import type { ExactX87 } from "./exact-x87.js";
import { perform } from "./operation.js";
import { STATUS } from "./words.js";

function exactRow(mnemonic: string, encoding: string, exact: (x87: ExactX87) => void): Row {
  return row(mnemonic, encoding, "", perform(mnemonic, { exact }));
}

/** Replaces ST(0) and ST(1) with a function of them. */
function binaryRow(
  mnemonic: string,
  encoding: string,
  compute: (x: Float, y: Float, context: FloatContext) => Float,
): Row {
  return exactRow(mnemonic, encoding, (x87) => {
    x87.write(1, compute(x87.read(0), x87.read(1), x87));
    x87.pop();
  });
}

type AngleFunction = (angle: Float, context: FloatContext) => Float;

/** Replaces ST(0) with one function of it, and may push another. An angle that is too large stays, and sets C2. */
function angleRow(mnemonic: string, encoding: string, replacement: AngleFunction, pushed?: AngleFunction): Row {
  return exactRow(mnemonic, encoding, (x87) => {
    const operand = x87.read(0);
    const angle = pushed && !x87.checkRoom() ? DEFAULT_NAN : operand;
    x87.conditions &= ~STATUS.C2;
    if (isAngleTooLarge(angle)) {
      x87.conditions |= STATUS.C2;
      return;
    }
    const result = replacement(angle, x87);
    x87.write(0, result);
    if (pushed) x87.push(isNumber(result) ? pushed(angle, x87) : result);
  });
}

export const transcendentalRows: readonly Row[] = [
  exactRow("f2xm1", "D9 F0", (x87) => x87.write(0, powerOfTwoMinusOne(x87.read(0), x87))),
  binaryRow("fyl2x", "D9 F1", timesLog2),
  binaryRow("fyl2xp1", "D9 F9", timesLog2OfOnePlus),
  binaryRow("fpatan", "D9 F3", angleOfPoint),
  angleRow("fsin", "D9 FE", sine),
  angleRow("fcos", "D9 FF", cosine),
  angleRow("fsincos", "D9 FB", sine, cosine),
  angleRow("fptan", "D9 F2", tangent, () => ONE),
];
