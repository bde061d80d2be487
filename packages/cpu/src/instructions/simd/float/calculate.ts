import type { Operations } from "../../../semantics/operations.js";
import { pack, unpack } from "../../../softfloat/format.js";
import type { FloatArithmetic } from "../../../wasm/float.js";
import type { Int, Value } from "../../../wasm/value.js";
import { interleave, v128 } from "../../../wasm/vector.js";
import { ASSUMES, violates } from "./mxcsr.js";
import type { Operator } from "./operators.js";
import { failsInAnyLane, inAnyLane, isPlain, isZeroOrBetween, merge, smallestNormal, type Shape } from "./shape.js";
import { exactPath, guard, slowPath, takeSlowPath, type SlowPath } from "./slow-path.js";

/*
 * Arithmetic has three levels:
 * 1. Inline: operands that are zero or of moderate size, once the inexact flag is set or if their sum is exact.
 * 2. A routine: any operands whose result raises nothing new, such as exact ones while that flag is still clear.
 * 3. Soft floats: NaNs, denormals, the other rounding modes, and whatever sets a flag.
 */

function apply({ name }: Operator, arithmetic: FloatArithmetic, left: Value, right: Value): Value {
  return name === "sqrt" ? arithmetic.sqrt(left) : arithmetic[name](left, right);
}

function exactArithmetic({ name, exactly }: Operator, { suffix, count, bits, format }: Shape): SlowPath {
  return exactPath(name + suffix, {
    count,
    operandBytes: bits.bytes,
    resultBytes: bits.bytes,
    compute: (left, right, context) =>
      pack(format, exactly(unpack(format, left, context), unpack(format, right, context), context), context),
  });
}

function carefulArithmetic(operator: Operator, shape: Shape): SlowPath {
  return slowPath(operator.name + shape.suffix, (code, left, right, ...site) => {
    const { abs, constant, eq, lt } = shape.floats;
    const isZero = (value: Value): Value => eq(value, v128.zero);
    const isZeroOrInfinite = (value: Value): Value => v128.or(isZero(value), eq(abs(value), constant(Infinity)));
    const result = code.let(apply(operator, shape.floats, left, right));

    code.if(violates(ASSUMES.NEAREST).isZero(), () => {
      const arePlain = v128.and(isPlain(shape, left), isPlain(shape, right));
      const isValid = v128.andNot(
        v128.and(arePlain, eq(result, result)),
        operator.isRefused?.(shape, right) ?? v128.zero,
      );
      const hasSpecialOperand = v128.or(isZeroOrInfinite(left), isZeroOrInfinite(right));
      const isTrivial = operator.isSum ? v128.or(hasSpecialOperand, isZero(result)) : hasSpecialOperand;
      // The smallest normal may have been rounded up from a tiny result.
      const isNormal = v128.and(lt(constant(smallestNormal(shape)), abs(result)), lt(abs(result), constant(Infinity)));
      const isUnseen = code.variable(isNormal);
      code.if(violates(ASSUMES.INEXACT_UNSEEN), () =>
        code.set(isUnseen, v128.and(isUnseen, operator.isExact(shape, left, right, result))),
      );
      const isRight = v128.and(isValid, v128.or(isTrivial, isUnseen));
      code.if(failsInAnyLane(shape, isRight).isZero(), () => code.return(result));
    });
    code.return(code.call(exactArithmetic(operator, shape), left, right, ...site));
  });
}

/** A condition: a lane of either operand fails the test. Two scalars are tested together. */
export function eitherFails(shape: Shape, left: Value, right: Value, test: (value: Value) => Value): Int {
  if (left === right) return failsInAnyLane(shape, test(left));
  if (shape.count > 1) return failsInAnyLane(shape, v128.and(test(left), test(right)));
  return failsInAnyLane({ ...shape, count: 2 }, test(interleave(shape.bits, left, right)));
}

/** Applies the operator to the shape's lanes. The other lanes of the result are those of `rest`. */
export function calculate(
  cpu: Operations,
  operator: Operator,
  shape: Shape,
  left: Value,
  right: Value,
  rest: Value = left,
): Value {
  const { floats, scalar, format } = shape;
  // With less than half of the exponent's range each, two operands cannot overflow or underflow.
  const bound = 2 ** ((format.bias >> 1) - 1);
  const isImmoderate = eitherFails(shape, left, right, (value) =>
    isZeroOrBetween(shape, cpu.let(value), 1 / bound, bound),
  );
  const refused = operator.isRefused?.(shape, right);
  const result = cpu.let(
    shape.count === 1
      ? floats.replace(rest, 0, apply(operator, scalar, floats.extract(left, 0), floats.extract(right, 0)))
      : apply(operator, floats, left, right),
  );
  const fast = {
    result,
    isUnusual: refused ? isImmoderate.or(inAnyLane(shape, refused)) : isImmoderate,
    assumes: ASSUMES.NEAREST | ASSUMES.INEXACT_UNSEEN,
    // Counting in doubles is common, and its test is short. The sign of a sum that cancels depends on the rounding.
    isInexact: operator.isSum
      ? failsInAnyLane(shape, operator.isExact(shape, left, right, result)).or(violates(ASSUMES.NEAREST))
      : undefined,
  };
  return guard(cpu, fast, () => merge(shape, rest, takeSlowPath(cpu, carefulArithmetic(operator, shape), left, right)));
}
