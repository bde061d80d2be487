import { tlbIndex } from "../semantics/guest-access.js";
import { CODE_TLB_ENTRIES, RUN, STATE, TLB_ENTRY } from "../state/layout.js";
import { VARIANT_SHIFT } from "../state/mode.js";
import type { FunctionBuilder, Label } from "../wasm/function-builder.js";
import { load, U32, U64 } from "../wasm/memory.js";
import { i32, select, type Int } from "../wasm/value.js";
import { BLOCK } from "./block.js";

/* Generated code that finds and starts a block. The dispatcher and the interpreter both have it. */

/** A block that has not run lately takes so many times as long to interpret, and so is translated sooner. */
const COST_OF_COLD_RUN = 4;

/** What a block has in `BLOCK.storage` and `BLOCK.mode`. */
export interface BlockKey {
  readonly storage: Int;
  readonly mode: Int;
}

/** Gives the entry of the code TLB. */
export function emitFetchLookUp(code: FunctionBuilder, linear: Int, miss: Label): Int {
  const entry = code.let(tlbIndex(linear, CODE_TLB_ENTRIES).add(load(U32, STATE.codeTlb)));
  code.escapeIf(linear.or(0xfff).ne(load(U64, TLB_ENTRY.readTag, entry)), () => code.goTo(miss));
  return entry;
}

/** The key of the block at a linear address. */
export function emitBlockKey(code: FunctionBuilder, linear: Int, miss: Label): BlockKey {
  const page = emitFetchLookUp(code, linear, miss);
  return {
    storage: code.let(linear.toI32().add(load(U32, TLB_ENTRY.addend, page))),
    mode: code.let(load(U32, STATE.mode).or(load(U32, TLB_ENTRY.variant, page).shl(VARIANT_SHIFT))),
  };
}

export function lacksKey(block: Int, { storage, mode }: BlockKey): Int {
  return load(U32, BLOCK.storage, block)
    .xor(storage)
    .or(load(U32, BLOCK.mode, block).xor(mode));
}

/** Adds the cost of one run to a block's heat. `onHot` must leave, and is taken at the threshold. */
export function emitHeating(code: FunctionBuilder, block: Int, threshold: Int, onHot: () => void): void {
  const heat = code.let(load(U32, BLOCK.heat, block));
  code.escapeIf(heat.geU(threshold), onHot);
  const age = code.let(load(U32, RUN.age));
  code.store(
    U32,
    BLOCK.heat,
    heat.add(select(load(U32, BLOCK.age, block).eq(age), i32(1), i32(COST_OF_COLD_RUN))),
    block,
  );
  code.store(U32, BLOCK.age, age, block);
}

/** Sets what the records of a block at `ip` count their addresses from. */
export function emitBlockStart(code: FunctionBuilder, block: Int, ip: Int): void {
  code.store(U64, STATE.codeBase, ip);
  code.store(U64, STATE.rip, ip.add(load(U32, BLOCK.length, block).toI64()));
}
