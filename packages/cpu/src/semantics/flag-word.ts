import { ARITHMETIC_FLAGS } from "../state/architecture.js";
import { STATE } from "../state/layout.js";
import { routine } from "../wasm/callable.js";
import type { FunctionBuilder } from "../wasm/function-builder.js";
import { load, U32, U64 } from "../wasm/memory.js";
import { i32, select, type Int } from "../wasm/value.js";

/*
 * The arithmetic flags are stored as the operation that would set them: `flagsLeft - flagsRight`, or their sum. Both
 * operands are sign-extended to 64 bits, which keeps their signed and their unsigned order. A logical result is
 * stored as `result - 0`. `flagsWord` says the rest:
 *
 *   bits 0-11    the values of the explicit flags, where RFLAGS has them
 *   bits 12-23   which flags are explicit, and so do not come from the operation
 *   bits 24-29   64 less the operation's width in bits
 *   bit 30       the operation is an addition
 */
export const EXPLICIT_SHIFT = 12;
export const WIDTH_SHIFT = 24;
export const ADDITION = 1 << 30;

export const FLAG_POSITIONS = { cf: 0, pf: 2, af: 4, zf: 6, sf: 7, of: 11 } as const;
export type Flag = keyof typeof FLAG_POSITIONS;
export const FLAGS = Object.keys(FLAG_POSITIONS) as Flag[];

/** An addition or a subtraction of operands of `size` bytes. */
export interface FlagSource {
  readonly adds: boolean;
  readonly size: number;
  readonly left: Int;
  readonly right: Int;
}

/** Intel SDM vol. 1, §3.4.3.1. */
export function deriveFlag({ adds, size, left, right }: FlagSource, flag: Flag): Int {
  const result = (adds ? left.add(right) : left.sub(right)).toSize(size);
  const isLogical = right.constant === 0;
  switch (flag) {
    case "cf":
      return isLogical ? i32(0) : adds ? result.ltU(left) : left.ltU(right);
    case "pf":
      return result.toSize(1).popcnt().not().and(1);
    case "af":
      return isLogical ? i32(0) : left.xor(right).xor(result).bit(4);
    case "zf":
      return adds ? result.isZero() : left.eq(right);
    case "sf":
      return result.signExtend(size).ltS(0);
    case "of":
      return isLogical
        ? i32(0)
        : left
            .xor(result)
            .and(right.xor(adds ? result : left))
            .bit(8 * size - 1);
  }
}

/** The word for flags that are all explicit. */
export function explicitFlagWord(flags: number): number {
  return (ARITHMETIC_FLAGS << EXPLICIT_SHIFT) | (flags & ARITHMETIC_FLAGS);
}

/** Reads the stored word and operands. The function that it gives derives a flag from them, whatever the word says. */
function loadOperation(code: FunctionBuilder): [word: Int, derive: (flag: Flag, adds: boolean) => Int] {
  const word = code.let(load(U32, STATE.flagsWord));
  const [left, right] = [code.let(load(U64, STATE.flagsLeft)), code.let(load(U64, STATE.flagsRight))];
  // At the top of 64 bits, an operation of any width carries and overflows as it would in its own.
  const raise = word.shrU(WIDTH_SHIFT);
  const [topLeft, topRight] = [code.let(left.shl(raise)), code.let(right.shl(raise))];
  const derive = (flag: Flag, adds: boolean): Int =>
    flag === "pf" || flag === "af"
      ? deriveFlag({ adds, size: 8, left, right }, flag)
      : deriveFlag({ adds, size: 8, left: topLeft, right: topRight }, flag);
  return [word, derive];
}

/** Gives any of the stored flags, as they are now, with neither a call nor a branch. */
export function emitStoredFlags(code: FunctionBuilder): (flag: Flag) => Int {
  const [word, derive] = loadOperation(code);
  return (flag) => {
    const position = FLAG_POSITIONS[flag];
    const derived = select(word.and(ADDITION), derive(flag, true), derive(flag, false));
    return select(word.and(1 << (EXPLICIT_SHIFT + position)), word.bit(position), derived);
  };
}

/** The six stored flags, where RFLAGS has them. */
export const readStoredFlags = routine("readStoredFlags", [], "i32", (code) => {
  const [word, derive] = loadOperation(code);
  const finish = (adds: boolean): void => {
    let derived = i32(0);
    for (const flag of FLAGS) derived = derived.or(derive(flag, adds).shl(FLAG_POSITIONS[flag]));
    const explicit = word.shrU(EXPLICIT_SHIFT);
    code.return(derived.and(explicit.not()).or(word.and(explicit)).and(ARITHMETIC_FLAGS));
  };
  code.if(
    word.and(ADDITION),
    () => finish(true),
    () => finish(false),
  );
});
