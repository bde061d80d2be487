import type { Row, Semantics } from "../../../decoder/row.js";
import { EXCEPTION } from "../../../softfloat/context.js";
import { roundToIntegral } from "../../../softfloat/conversion.js";
import { pack, unpack } from "../../../softfloat/format.js";
import { combining, CONSTANT_IMMEDIATE, simdRow } from "../simd-row.js";
import { ASSUMES } from "./mxcsr.js";
import { failsInAnyLane, isPlain, merge, PD, PS, SD, SS, type Shape } from "./shape.js";
import { exactPath, guard, takeSlowPath, type SlowPath } from "./slow-path.js";

/** The fields of the immediate. Intel SDM vol. 2B, ROUNDPD. */
const CONTROL = { ROUNDING: 3, FOLLOW_MXCSR: 4, NEVER_INEXACT: 8 };

/** By the value of a rounding control field. */
const DIRECTIONS = ["nearest", "floor", "ceil", "trunc"] as const;

/** Each lane of its right operand holds the immediate. */
function roundExactly({ suffix, count, bits, format }: Shape): SlowPath {
  return exactPath(`round${suffix}`, {
    count,
    operandBytes: bits.bytes,
    resultBytes: bits.bytes,
    compute: (float, immediate, context) => {
      const control = Number(immediate);
      const rounding = control & CONTROL.FOLLOW_MXCSR ? context.rounding : control & CONTROL.ROUNDING;
      const integral = roundToIntegral(unpack(format, float, context), context, rounding);
      if (control & CONTROL.NEVER_INEXACT) context.raised &= ~EXCEPTION.INEXACT;
      return pack(format, integral, context);
    },
  });
}

function round(shape: Shape): Semantics {
  const { bits, floats } = shape;
  return combining((destination, source, { cpu, immediate: control }) => {
    const followsMxcsr = control & CONTROL.FOLLOW_MXCSR;
    const result = floats[followsMxcsr ? "nearest" : DIRECTIONS[control & CONTROL.ROUNDING]](source);
    const fast = {
      result,
      isUnusual: failsInAnyLane(shape, isPlain(shape, source)),
      assumes: (followsMxcsr ? ASSUMES.NEAREST : 0) | (control & CONTROL.NEVER_INEXACT ? 0 : ASSUMES.INEXACT_UNSEEN),
      isInexact: failsInAnyLane(shape, floats.eq(result, source)),
    };
    const rounded = guard(cpu, fast, () => takeSlowPath(cpu, roundExactly(shape), source, bits.constant(control)));
    return merge(shape, destination, rounded);
  });
}

export const roundRows: readonly Row[] = [
  simdRow("roundps", "66 0F 3A 08", "Vx Wx Ib", round(PS), CONSTANT_IMMEDIATE),
  simdRow("roundpd", "66 0F 3A 09", "Vx Wx Ib", round(PD), CONSTANT_IMMEDIATE),
  simdRow("roundss", "66 0F 3A 0A", "Vx Wd Ib", round(SS), CONSTANT_IMMEDIATE),
  simdRow("roundsd", "66 0F 3A 0B", "Vx Wq Ib", round(SD), CONSTANT_IMMEDIATE),
];
