import { RUN } from "../../state/layout.js";

/** Where an operation and the code of its instruction leave each other what does not fit in the argument. */
export const STAGED = {
  /** Up to ten bytes from or for memory, laid out as in a register. */
  value: RUN.scratch,
  /** u32: the status word, once a store has not faulted. */
  status: RUN.scratch + 16,
  /** u32: an unmasked exception has called the store off. */
  isAborted: RUN.scratch + 20,
  /** u32: the outcome of a comparison, as condition codes. */
  ordering: RUN.scratch + 24,
} as const;
