import type { Int } from "../wasm/value.js";
import type { Flag } from "./flag-word.js";

/** The suffixes of Jcc, SETcc and CMOVcc in the order of their encoding. An odd one negates the one before it. */
export const CONDITION_NAMES = ["o", "no", "b", "ae", "e", "ne", "be", "a", "s", "ns", "p", "np", "l", "ge", "le", "g"];

export interface Condition {
  readonly reads: readonly Flag[];
  readonly fromFlags: (flag: (name: Flag) => Int) => Int;
  /** What it means after a subtraction of sign-extended operands. This is how a compare and its branch fuse. */
  readonly fromComparison?: (left: Int, right: Int) => Int;
}

/** The even conditions. Intel SDM vol. 1, appendix B. */
export const CONDITIONS: readonly Condition[] = [
  { reads: ["of"], fromFlags: (flag) => flag("of") },
  { reads: ["cf"], fromFlags: (flag) => flag("cf"), fromComparison: (left, right) => left.ltU(right) },
  { reads: ["zf"], fromFlags: (flag) => flag("zf"), fromComparison: (left, right) => left.eq(right) },
  {
    reads: ["cf", "zf"],
    fromFlags: (flag) => flag("cf").or(flag("zf")),
    fromComparison: (left, right) => left.leU(right),
  },
  { reads: ["sf"], fromFlags: (flag) => flag("sf") },
  { reads: ["pf"], fromFlags: (flag) => flag("pf") },
  {
    reads: ["sf", "of"],
    fromFlags: (flag) => flag("sf").xor(flag("of")),
    fromComparison: (left, right) => left.ltS(right),
  },
  {
    reads: ["zf", "sf", "of"],
    fromFlags: (flag) => flag("sf").xor(flag("of")).or(flag("zf")),
    fromComparison: (left, right) => left.leS(right),
  },
];

/** The condition that is just this flag. AF has none in the instruction set. */
export function conditionOf(flag: Flag): Condition {
  const plain = CONDITIONS.find(({ reads }) => reads.length === 1 && reads[0] === flag);
  return plain ?? { reads: [flag], fromFlags: (read) => read(flag) };
}
