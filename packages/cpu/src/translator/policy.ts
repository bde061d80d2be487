import { MAX_REGION_INSTRUCTIONS } from "./region.js";

/** When code counts as hot. */
export interface Tuning {
  /** A block is translated once it has been interpreted so often. With `Infinity`, none is. */
  readonly hotThreshold: number;
  /** Heat halves after so many instructions. Otherwise all code would be translated in time, and memory keep growing. */
  readonly halfLife: number;
}

/** At this threshold, interpreting has cost about as much as translating will. The half-life is some ten seconds. */
export const TUNING: Tuning = { hotThreshold: 2000, halfLife: 2 ** 31 };

/** How far a region grows. A larger one is left less often, and costs more to compile. */
export interface Policy {
  readonly maxInstructions: number;
  /** A call is inlined if all that has run of its callee, with the callee's own inlined calls, is no longer. */
  readonly maxInlined: number;
  readonly maxInliningDepth: number;
  /** A callee may be inlined although some path through it leaves the region. */
  readonly inlinesPartly: boolean;
  /** The region grows into code that is already translated until that code has so many copies. */
  readonly maxCopies: number;
}

/** For code that has just become hot. Most of it never gets much hotter. */
export const THRIFTY: Policy = {
  maxInstructions: 600,
  maxInlined: 30,
  maxInliningDepth: 2,
  inlinesPartly: false,
  maxCopies: 1,
};

/** For a translation that the dispatcher keeps entering. */
export const GENEROUS: Policy = {
  maxInstructions: MAX_REGION_INSTRUCTIONS,
  maxInlined: 300,
  maxInliningDepth: 5,
  inlinesPartly: true,
  maxCopies: Infinity,
};
