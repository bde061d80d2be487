import { BREAKPOINT, Fault } from "../system/fault.js";
import { RUN, STATE } from "../state/layout.js";
import { routine } from "../wasm/callable.js";
import type { FunctionBuilder } from "../wasm/function-builder.js";
import { U32, U64 } from "../wasm/memory.js";
import type { Int } from "../wasm/value.js";
import { NO_FLAG_WORD } from "./flags.js";
import { helper } from "./helper.js";

/*
 * Where generated code goes when it cannot go on by itself. Registers are up to date in memory by then. The rest of
 * the precise state travels as arguments, so the fast path never stores it: the instruction's offset, a `detail`
 * with the count of instructions above its low `COUNT_SHIFT` bits, and the flags.
 */
export const COUNT_SHIFT = 9;
export const SITE = ["i32", "i32", "i32", "i64", "i64"] as const;
export type Site = [offset: Int, detail: Int, flagsWord: Int, flagsLeft: Int, flagsRight: Int];

function storeSite(code: FunctionBuilder, [offset, detail, word, left, right]: Site): Int {
  code.store(U32, RUN.siteOffset, offset);
  code.store(U32, RUN.siteCount, detail.shrU(COUNT_SHIFT));
  code.if(word.ne(NO_FLAG_WORD), () => {
    code.store(U32, STATE.flagsWord, word);
    code.store(U64, STATE.flagsLeft, left);
    code.store(U64, STATE.flagsRight, right);
  });
  return detail.and((1 << COUNT_SHIFT) - 1);
}

const raiseHelper = helper("raise", ["i32"], "void", (_core, vector) => {
  throw new Fault(vector);
});

/** The detail is the vector. An error code, where there is one, is zero. */
export const raiseFault = routine("raiseFault", SITE, "void", (code, ...site) => {
  code.call(raiseHelper, storeSite(code, site));
});

const breakHelper = helper("break", [], "void", () => {
  throw BREAKPOINT;
});

export const stopAtBreakpoint = routine("stopAtBreakpoint", SITE, "void", (code, ...site) => {
  storeSite(code, site);
  code.call(breakHelper);
});

const accessHelper = helper("access", ["i32", "i32", "i32"], "i32", (core, low, high, access) =>
  core.slowAccess.begin(low, high, access),
);

/** A TLB miss. The detail is an `ACCESS`. It returns where the bytes are, as `SlowAccess.begin` does. */
export const missTlb = routine("missTlb", ["i64", ...SITE], "i32", (code, linear, ...site) => {
  code.return(code.call(accessHelper, linear.toI32(), linear.shrU(32).toI32(), storeSite(code, site)));
});

export const finishWrite = helper("finishWrite", [], "void", (core) => core.slowAccess.finishWrite());
