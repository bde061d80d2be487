import { BLOCK } from "../code/block.js";
import { JUMP } from "../code/jump-cache.js";
import { JUMP_CACHE, JUMP_CACHE_ENTRIES, RUN, STATE } from "../state/layout.js";
import { MODE } from "../state/mode.js";
import { routine } from "../wasm/callable.js";
import type { FunctionBuilder, Label } from "../wasm/function-builder.js";
import { load, U32, U64 } from "../wasm/memory.js";
import { i32, i64, select, type Int } from "../wasm/value.js";
import { REGION, RETURNED } from "./instruction-builder.js";

/* Generated code that goes from one translation to the next through the jump cache. */

/** So many jumps to one place make it busy. They cost about as much as a larger region does until V8 has optimised it. */
const BUSY_USES = 1 << 20;
/** The host predicts no more returns than this, at two of its frames for each call. Deeper calls are plain jumps. */
const MAX_CALL_DEPTH = 24;

const mode = load(U32, STATE.mode);
const stamp = mode.or(load(U32, RUN.jumpEpochs, mode.and(MODE.USER).shrU(Math.log2(MODE.USER) - 2)));
const budget = load(U32, RUN.budget);

export function jumpIndex(ip: Int): Int {
  return ip
    .toI32()
    .mul(0x9e37_79b1)
    .shrU(32 - Math.log2(JUMP_CACHE_ENTRIES))
    .shl(JUMP.shift);
}

/** Makes an entry lead to the translation of a block. */
export function emitJumpEntry(code: FunctionBuilder, entry: Int, ip: Int, block: Int): void {
  const field = (offset: number): Int => load(U32, offset, block);
  code.store(U64, JUMP_CACHE + JUMP.ip, ip, entry);
  code.store(U64, JUMP_CACHE + JUMP.base, ip.sub(field(BLOCK.entryOffset).toI64Signed()), entry);
  // In segmented code the instruction pointer alone does not say where the code is.
  code.store(U32, JUMP_CACHE + JUMP.stamp, select(mode.and(MODE.CODE_64 | MODE.FLAT), stamp, i32(0)), entry);
  code.store(U32, JUMP_CACHE + JUMP.function, field(BLOCK.function), entry);
  code.store(U32, JUMP_CACHE + JUMP.entryPoint, field(BLOCK.entryPoint), entry);
}

/** Sets `entry` for `ip`, or goes to `unknown` if there is none or the budget is spent. */
export function emitJumpLookUp(code: FunctionBuilder, ip: Int, entry: Int, unknown: Label): void {
  const leave = (): void => code.goTo(unknown);
  code.set(entry, jumpIndex(ip));
  code.escapeIf(budget.leS(0), leave);
  code.escapeIf(load(U64, JUMP_CACHE + JUMP.ip, entry).ne(ip), leave);
  code.escapeIf(load(U32, JUMP_CACHE + JUMP.stamp, entry).ne(stamp), leave);
}

/** Runs an entry's translation, and sets `ip` to its result. `onBusy` must leave, and may count the use first. */
export function emitJump(code: FunctionBuilder, ip: Int, entry: Int, onBusy: (countUse: () => void) => void): void {
  const field = (offset: number): Int => load(U32, JUMP_CACHE + offset, entry);
  const uses = code.let(field(JUMP.uses).add(1));
  const countUse = (): void => code.store(U32, JUMP_CACHE + JUMP.uses, uses, entry);
  code.escapeIf(uses.and(BUSY_USES - 1).isZero(), () => onBusy(countUse));
  countUse();
  const base = code.let(load(U64, JUMP_CACHE + JUMP.base, entry));
  code.store(U64, STATE.codeBase, base);
  code.set(ip, code.callIndirect(REGION, field(JUMP.function), base, field(JUMP.entryPoint)));
}

/**
 * Runs translations from a call's target until they come to its return address, so that the guest's return is one of
 * the host's, which is predicted and needs no look-up. It gives `RETURNED` if the caller is still valid and may go on,
 * and otherwise what the caller has to return itself.
 */
export const runCallee = routine("runCallee", ["i64", "i64"], "i64", (code, ip, returnAddress) => {
  const depth = code.let(load(U32, RUN.callDepth));
  const callersStamp = code.let(stamp);
  const callersBase = code.let(load(U64, STATE.codeBase));
  const entry = code.uninitialized("i32");
  code.block((giveUp) => {
    code.escapeIf(depth.geU(MAX_CALL_DEPTH), () => code.goTo(giveUp));
    code.store(U32, RUN.callDepth, depth.add(1));
    code.loop((again) => {
      emitJumpLookUp(code, ip, entry, giveUp);
      emitJump(code, ip, entry, () => {
        // The dispatcher will come to the same count, and report it. The caller is to be revised too, to inline this.
        const uses = load(U32, JUMP_CACHE + JUMP.uses, jumpIndex(callersBase));
        code.store(U32, JUMP_CACHE + JUMP.uses, uses.or(BUSY_USES - 1), jumpIndex(callersBase));
        code.goTo(giveUp);
      });
      code.goToIf(ip.ne(returnAddress), again);
    });
    code.escapeIf(budget.leS(0).or(stamp.ne(callersStamp)), () => code.goTo(giveUp));
    code.store(U64, STATE.codeBase, callersBase);
    code.set(ip, i64(RETURNED));
  });
  code.store(U32, RUN.callDepth, depth);
  code.return(ip);
});
