/** The bits of the x87 control and status words. Intel SDM vol. 1, §8.1.3 and §8.1.5. */

/** The six exceptions have the same bits as flags in the status word, and as masks in the control word. */
export const EXCEPTIONS = 0x3f;

export const STATUS = {
  STACK_FAULT: 1 << 6,
  /** The error summary with its copy, the busy bit: an unmasked exception waits for the next waiting instruction. */
  PENDING: (1 << 7) | (1 << 15),
  C0: 1 << 8,
  C1: 1 << 9,
  C2: 1 << 10,
  C3: 1 << 14,
  TOP_SHIFT: 11,
} as const;

export const CONDITION_CODES = STATUS.C0 | STATUS.C1 | STATUS.C2 | STATUS.C3;

export const CONTROL = {
  ALWAYS_ONE: 0x40,
  WRITABLE: 0x1f3f,
  /** Round to nearest, at 64 bits, with every exception masked. */
  INITIAL: 0x37f,
  PRECISION_SHIFT: 8,
  ROUNDING_SHIFT: 10,
} as const;

/** The significant bits of a result, by the precision control field. Its reserved value acts as the widest. */
export const PRECISIONS = [24, 64, 53, 64] as const;
