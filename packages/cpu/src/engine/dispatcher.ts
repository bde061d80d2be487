import { emitBucketOf } from "../code/block-table.js";
import { BLOCK, SUCCESSOR_MARK, SUCCESSOR_SLOTS } from "../code/block.js";
import { HANDLER } from "../interpreter/handler-builder.js";
import { RECORD, RECORD_BYTES } from "../interpreter/record.js";
import { tlbIndex } from "../semantics/guest-access.js";
import { CS } from "../state/architecture.js";
import { BLOCK_BUCKETS, RUN, segmentField, STATE, TLB_ENTRY } from "../state/layout.js";
import { MODE } from "../state/mode.js";
import { REGION } from "../translator/instruction-builder.js";
import { routine } from "../wasm/callable.js";
import type { FunctionBuilder, Label } from "../wasm/function-builder.js";
import { load, U16, U32, U64, U8 } from "../wasm/memory.js";
import { i32, type Int } from "../wasm/value.js";

/** Why the dispatcher returned. `STATE.rip` is then the next instruction. */
export const STOP = {
  BUDGET: 0,
  /** The page is not in the code TLB, or the block is not decoded or cannot run whole. */
  MISS: 1,
  /** The block at `RUN.stoppedAt` has reached the threshold. */
  HOT: 2,
} as const;

const budget = load(U32, RUN.budget);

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
}

/** Interprets so many records, which may be just the start of a block. */
export const interpretRecords = routine("interpretRecords", ["i32", "i32"], "void", (code, first, count) => {
  const last = code.let(first.add(count.sub(1).mul(RECORD_BYTES)));
  const length = load(U16, RECORD.offset, last).add(load(U8, RECORD.length, last));
  emitInterpretation(code, code.let(load(U64, STATE.rip)), first, count, length);
});

function emitFetchLookUp(code: FunctionBuilder, linear: Int, miss: Label): Int {
  const entry = code.let(tlbIndex(linear).add(load(U32, STATE.codeTlb)));
  code.ifUnlikely(linear.or(0xfff).ne(load(U64, TLB_ENTRY.readTag, entry)), () => code.goTo(miss));
  return code.let(linear.toI32().add(load(U32, TLB_ENTRY.addend, entry)));
}

function emitBlockLookUp(code: FunctionBuilder, ip: Int, miss: Label): Int {
  const mode = code.let(load(U32, STATE.mode));
  const isSegmented = mode.and(MODE.CODE_64 | MODE.FLAT).isZero();
  const linear = code.variable(ip);
  code.ifUnlikely(isSegmented, () =>
    code.set(
      linear,
      ip
        .add(load(U64, segmentField(CS, "base")))
        .toI32()
        .toI64(),
    ),
  );
  const storage = emitFetchLookUp(code, linear, miss);

  const block = code.variable(load(U32, BLOCK_BUCKETS, emitBucketOf(storage)));
  const field = (offset: number): Int => load(U32, offset, block);
  code.loop((again) => {
    code.ifUnlikely(block.isZero(), () => code.goTo(miss));
    code.ifUnlikely(field(BLOCK.storage).xor(storage).or(field(BLOCK.mode).xor(mode)), () => {
      code.set(block, field(BLOCK.next));
      code.goTo(again);
    });
  });

  code.ifUnlikely(isSegmented, () => {
    const last = ip.add(field(BLOCK.length).sub(1).toI64());
    code.goToIf(last.gtU(load(U32, segmentField(CS, "limit")).toI64()), miss);
  });
  code.ifUnlikely(field(BLOCK.secondPage), () => {
    const next = code.variable(linear.or(0xfff).add(1));
    code.if(mode.and(MODE.CODE_64).isZero(), () => code.set(next, next.toI32().toI64()));
    code.goToIf(emitFetchLookUp(code, next, miss).ne(field(BLOCK.secondPage)), miss);
  });
  return block;
}

/** Runs blocks and translations from `STATE.rip` until one of `STOP`. Its argument is the threshold of heat. */
export const dispatch = routine("dispatch", ["i32"], "i32", (code, threshold) => {
  const ip = code.variable(load(U64, STATE.rip));
  const stop = (reason: number): void => {
    code.store(U64, STATE.rip, ip);
    code.return(i32(reason));
  };
  code.block((miss) =>
    code.loop((next) => {
      code.ifUnlikely(budget.leS(0), () => stop(STOP.BUDGET));
      const block = emitBlockLookUp(code, ip, miss);
      const field = (offset: number): Int => load(U32, offset, block);

      const translation = code.let(field(BLOCK.function));
      code.if(translation, () => {
        const base = code.let(ip.sub(field(BLOCK.entryOffset).toI64Signed()));
        code.store(U64, RUN.codeBase, base);
        code.set(ip, code.callIndirect(REGION, translation, base, field(BLOCK.entryPoint)));
        code.goTo(next);
      });

      code.ifUnlikely(field(BLOCK.heat).geU(threshold), () => {
        code.store(U32, RUN.stoppedAt, block);
        stop(STOP.HOT);
      });
      code.store(U32, BLOCK.heat, field(BLOCK.heat).add(1), block);
      emitInterpretation(
        code,
        ip,
        block.add(BLOCK.records),
        code.let(field(BLOCK.instructionCount)),
        field(BLOCK.length),
      );
      const distance = code.let(load(U64, STATE.rip).sub(ip).toI32());
      const slot = distance.mul(0x9e37_79b1).shrU(32 - Math.log2(SUCCESSOR_SLOTS));
      code.store(U32, BLOCK.successors, distance.xor(SUCCESSOR_MARK), block.add(slot.shl(2)));
      code.set(ip, load(U64, STATE.rip));
      code.goTo(next);
    }),
  );
  stop(STOP.MISS);
});
