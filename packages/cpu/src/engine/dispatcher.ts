import { emitBucketOf } from "../code/block-table.js";
import { BLOCK, SUCCESSOR_MARK, SUCCESSOR_SLOTS } from "../code/block.js";
import { JUMP } from "../code/jump-cache.js";
import { HANDLER } from "../interpreter/handler-builder.js";
import { RECORD, RECORD_BYTES } from "../interpreter/record.js";
import { tlbIndex } from "../semantics/guest-access.js";
import { CS } from "../state/architecture.js";
import {
  BLOCK_BUCKETS,
  JUMP_CACHE,
  JUMP_CACHE_ENTRIES,
  RUN,
  SEGMENT,
  segmentField,
  STATE,
  TLB_ENTRY,
} from "../state/layout.js";
import { MODE, VARIANT_SHIFT } from "../state/mode.js";
import { REGION } from "../translator/instruction-builder.js";
import { routine } from "../wasm/callable.js";
import type { FunctionBuilder, Label } from "../wasm/function-builder.js";
import { load, U16, U32, U64, U8 } from "../wasm/memory.js";
import { i32, select, type Int } from "../wasm/value.js";

/** Why the dispatcher returned. `STATE.rip` is then the next instruction. */
export const STOP = {
  BUDGET: 0,
  /** The page is not in the code TLB, or the block is not decoded or cannot run whole. */
  MISS: 1,
  /** The block at RIP has reached the threshold. */
  HOT: 2,
  /** The translation at RIP has been entered very often. */
  BUSY: 3,
} as const;

/** So many jumps to one place make it busy. */
const BUSY_USES = 1 << 17;

const budget = load(U32, RUN.budget);
const currentMode = load(U32, STATE.mode);

/** Interprets records from `STATE.rip` on, which together have `length` bytes of code. */
function emitInterpretation(code: FunctionBuilder, ip: Int, first: Int, count: Int, length: Int): void {
  code.store(U64, RUN.codeBase, ip);
  code.store(U64, STATE.rip, ip.add(length.toI64()));
  const record = code.variable(first);
  const end = code.let(first.add(count.mul(RECORD_BYTES)));
  code.loop((again) => {
    code.callIndirect(HANDLER, load(U32, RECORD.handler, record), record);
    code.set(record, record.add(RECORD_BYTES));
    code.goToIf(record.ne(end), again);
  });
  code.store(U32, RUN.budget, budget.sub(count));
  code.store(U64, RUN.interpreted, load(U64, RUN.interpreted).add(count.toI64()));
}

/** Interprets so many records, which may be just the start of a block. */
export const interpretRecords = routine("interpretRecords", ["i32", "i32"], "void", (code, first, count) => {
  const last = code.let(first.add(count.sub(1).mul(RECORD_BYTES)));
  const length = load(U16, RECORD.offset, last).add(load(U8, RECORD.length, last));
  emitInterpretation(code, code.let(load(U64, STATE.rip)), first, count, length);
});

/** Gives the entry of the code TLB. */
function emitFetchLookUp(code: FunctionBuilder, linear: Int, miss: Label): Int {
  const entry = code.let(tlbIndex(linear).add(load(U32, STATE.codeTlb)));
  code.ifUnlikely(linear.or(0xfff).ne(load(U64, TLB_ENTRY.readTag, entry)), () => code.goTo(miss));
  return entry;
}

function emitBlockLookUp(code: FunctionBuilder, ip: Int, previous: Int, miss: Label): Int {
  const mode = code.let(currentMode);
  const isSegmented = mode.and(MODE.CODE_64 | MODE.FLAT).isZero();
  const linear = code.variable(ip);
  code.ifUnlikely(isSegmented, () =>
    code.set(
      linear,
      ip
        .add(load(U64, segmentField(CS, SEGMENT.base)))
        .toI32()
        .toI64(),
    ),
  );
  const page = emitFetchLookUp(code, linear, miss);
  const storage = code.let(linear.toI32().add(load(U32, TLB_ENTRY.addend, page)));
  const key = code.let(mode.or(load(U32, TLB_ENTRY.variant, page).shl(VARIANT_SHIFT)));

  const block = code.variable(load(U32, BLOCK.follower, previous));
  const field = (offset: number): Int => load(U32, offset, block);
  const isOther = field(BLOCK.storage).xor(storage).or(field(BLOCK.mode).xor(key));
  code.if(block.isZero().or(isOther), () => {
    code.set(block, load(U32, BLOCK_BUCKETS, emitBucketOf(storage)));
    code.loop((again) => {
      code.ifUnlikely(block.isZero(), () => code.goTo(miss));
      code.ifUnlikely(isOther, () => {
        code.set(block, field(BLOCK.next));
        code.goTo(again);
      });
    });
    code.store(U32, BLOCK.follower, block, previous);
  });

  code.ifUnlikely(isSegmented, () => {
    const last = ip.add(field(BLOCK.length).sub(1).toI64());
    code.goToIf(last.gtU(load(U32, segmentField(CS, SEGMENT.limit)).toI64()), miss);
  });
  code.ifUnlikely(field(BLOCK.secondPage), () => {
    const next = code.variable(linear.or(0xfff).add(1));
    code.if(mode.and(MODE.CODE_64).isZero(), () => code.set(next, next.toI32().toI64()));
    code.goToIf(load(U32, TLB_ENTRY.frame, emitFetchLookUp(code, next, miss)).ne(field(BLOCK.secondPage)), miss);
  });
  return block;
}

const stamp = currentMode.or(load(U32, RUN.jumpEpochs, currentMode.and(MODE.USER).shrU(Math.log2(MODE.USER) - 2)));

/** Interprets a block, and notes where it went. */
function emitProfiledBlock(code: FunctionBuilder, block: Int, ip: Int): void {
  const field = (offset: number): Int => load(U32, offset, block);
  code.store(U32, BLOCK.heat, field(BLOCK.heat).add(1), block);
  emitInterpretation(code, ip, block.add(BLOCK.records), code.let(field(BLOCK.instructionCount)), field(BLOCK.length));
  const distance = code.let(load(U64, STATE.rip).sub(ip).toI32());
  const slot = distance.mul(0x9e37_79b1).shrU(32 - Math.log2(SUCCESSOR_SLOTS));
  code.store(U32, BLOCK.successors, distance.xor(SUCCESSOR_MARK), block.add(slot.shl(2)));
}

function jumpIndex(ip: Int): Int {
  return ip
    .toI32()
    .mul(0x9e37_79b1)
    .shrU(32 - Math.log2(JUMP_CACHE_ENTRIES))
    .shl(JUMP.shift);
}

/** Goes from translation to translation for as long as the jump cache knows the way. It starts at a valid entry. */
function emitCachedJumps(code: FunctionBuilder, ip: Int, entry: Int, stop: (reason: number) => void): void {
  const field = (offset: number): Int => load(U32, JUMP_CACHE + offset, entry);
  code.block((unknown) =>
    code.loop((again) => {
      const uses = code.let(field(JUMP.uses).add(1));
      code.store(U32, JUMP_CACHE + JUMP.uses, uses, entry);
      code.ifUnlikely(uses.and(BUSY_USES - 1).isZero(), () => stop(STOP.BUSY));
      const base = code.let(load(U64, JUMP_CACHE + JUMP.base, entry));
      code.store(U64, RUN.codeBase, base);
      code.set(ip, code.callIndirect(REGION, field(JUMP.function), base, field(JUMP.entryPoint)));
      code.set(entry, jumpIndex(ip));
      code.ifUnlikely(budget.leS(0), () => code.goTo(unknown));
      code.ifUnlikely(load(U64, JUMP_CACHE + JUMP.ip, entry).ne(ip), () => code.goTo(unknown));
      code.goToIf(field(JUMP.stamp).eq(stamp), again);
    }),
  );
}

function emitJumpEntry(code: FunctionBuilder, entry: Int, ip: Int, block: Int): void {
  const field = (offset: number): Int => load(U32, offset, block);
  code.store(U64, JUMP_CACHE + JUMP.ip, ip, entry);
  code.store(U64, JUMP_CACHE + JUMP.base, ip.sub(field(BLOCK.entryOffset).toI64Signed()), entry);
  // In segmented code the instruction pointer alone does not say where the code is.
  code.store(U32, JUMP_CACHE + JUMP.stamp, select(currentMode.and(MODE.CODE_64 | MODE.FLAT), stamp, i32(0)), entry);
  code.store(U32, JUMP_CACHE + JUMP.function, field(BLOCK.function), entry);
  code.store(U32, JUMP_CACHE + JUMP.entryPoint, field(BLOCK.entryPoint), entry);
}

/** Runs blocks and translations from `STATE.rip` until one of `STOP`. Its argument is the threshold of heat. */
export const dispatch = routine("dispatch", ["i32"], "i32", (code, threshold) => {
  const ip = code.variable(load(U64, STATE.rip));
  const previous = code.variable(i32(RUN.noBlock));
  const stop = (reason: number): void => {
    code.store(U64, STATE.rip, ip);
    code.return(i32(reason));
  };
  code.block((miss) =>
    code.loop((next) => {
      code.ifUnlikely(budget.leS(0), () => stop(STOP.BUDGET));
      const block = emitBlockLookUp(code, ip, previous, miss);
      code.if(load(U32, BLOCK.function, block), () => {
        const entry = code.variable(jumpIndex(ip));
        emitJumpEntry(code, entry, ip, block);
        emitCachedJumps(code, ip, entry, stop);
        code.set(previous, i32(RUN.noBlock));
        code.goTo(next);
      });

      code.ifUnlikely(load(U32, BLOCK.heat, block).geU(threshold), () => stop(STOP.HOT));
      emitProfiledBlock(code, block, ip);
      code.set(previous, block);
      code.set(ip, load(U64, STATE.rip));
      code.goTo(next);
    }),
  );
  stop(STOP.MISS);
});
