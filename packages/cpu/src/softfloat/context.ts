/** The exception flags, where both the x87 status word and MXCSR have them. */
export const EXCEPTION = {
  INVALID: 1 << 0,
  DENORMAL: 1 << 1,
  DIVIDE_BY_ZERO: 1 << 2,
  OVERFLOW: 1 << 3,
  UNDERFLOW: 1 << 4,
  INEXACT: 1 << 5,
} as const;

/** These are found in the operands. If one is unmasked, the operation has no result and raises none of the others. */
export const OPERAND_EXCEPTIONS = EXCEPTION.INVALID | EXCEPTION.DENORMAL | EXCEPTION.DIVIDE_BY_ZERO;

/** The values of the rounding control field. */
export const ROUNDING = { NEAREST: 0, DOWN: 1, UP: 2, TOWARD_ZERO: 3 } as const;

/** The modes that operations follow, and the exceptions that they have raised. */
export class FloatContext {
  rounding: number = ROUNDING.NEAREST;
  /** The exceptions that trap. Only overflow and underflow give another result then. */
  unmasked = 0;
  /** MXCSR.FZ and MXCSR.DAZ. */
  flushToZero = false;
  denormalsAreZero = false;
  /** Of two NaNs, SSE passes on the first and the x87 the larger. Intel SDM vol. 1, table 4-7. */
  nanChoice: "first" | "larger" = "first";

  /** Operations only ever set bits of this. */
  raised = 0;
  /** The last inexact rounding made the magnitude larger. */
  roundedUp = false;
}
