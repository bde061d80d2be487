import { emitBlockKey, emitFetchLookUp, emitHeating, lacksKey } from "../code/block-entry.js";
import { emitBucketOf } from "../code/block-table.js";
import { BLOCK, SUCCESSOR_MARK, SUCCESSOR_SLOTS } from "../code/block.js";
import { emitInterpretation } from "../interpreter/interpretation.js";
import { CS } from "../state/architecture.js";
import { BLOCK_BUCKETS, RETREAT_COUNTS, RUN, SEGMENT, segmentField, STATE, TLB_ENTRY } from "../state/layout.js";
import { MODE } from "../state/mode.js";
import { emitJump, emitJumpEntry, emitJumpLookUp, jumpIndex } from "../translator/cached-jumps.js";
import { RETREATED } from "../translator/instruction-builder.js";
import { routine } from "../wasm/callable.js";
import type { FunctionBuilder, Label } from "../wasm/function-builder.js";
import { load, U32, U64 } from "../wasm/memory.js";
import { i32, type Int } from "../wasm/value.js";

/** Why the dispatcher returned. `STATE.rip` is then the next instruction. A negative number is the table entry of a
 * translation that keeps retreating. */
export const STOP = {
  BUDGET: 0,
  /** The page is not in the code TLB, or the block is not decoded or cannot run whole. */
  MISS: 1,
  /** The block at RIP has reached the threshold. */
  HOT: 2,
  /** The translation at RIP has been entered very often. */
  BUSY: 3,
} as const;

/** So many retreats cost about as much as translating a region again. */
const MANY_RETREATS = 1 << 14;
/** The blocks after a retreat are interpreted although they are translated. So many of them gain no heat from it. */
const BLOCKS_AFTER_RETREAT = 32;

const budget = load(U32, RUN.budget);
const currentMode = load(U32, STATE.mode);

/** The block that was interpreted last, or `RUN.noBlock`, and how far the instruction pointer is from its start. */
interface Previous {
  readonly block: Int;
  readonly distance: Int;
}

function emitBlockLookUp(code: FunctionBuilder, ip: Int, previous: Previous, miss: Label): Int {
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
  const key = emitBlockKey(code, linear, miss);

  const hasJumped = previous.distance.ne(load(U32, BLOCK.length, previous.block));
  const guess = code.let(previous.block.add(hasJumped.shl(2)));
  const block = code.variable(load(U32, BLOCK.followers, guess));
  const field = (offset: number): Int => load(U32, offset, block);
  const isOther = lacksKey(block, key);
  code.if(block.isZero().or(isOther), () => {
    code.set(block, load(U32, BLOCK_BUCKETS, emitBucketOf(key.storage)));
    code.loop((again) => {
      code.ifUnlikely(block.isZero(), () => code.goTo(miss));
      code.ifUnlikely(isOther, () => {
        code.set(block, field(BLOCK.next));
        code.goTo(again);
      });
    });
    code.store(U32, BLOCK.followers, block, guess);
    const slot = previous.distance.mul(0x9e37_79b1).shrU(32 - Math.log2(SUCCESSOR_SLOTS));
    code.store(U32, BLOCK.successors, previous.distance.xor(SUCCESSOR_MARK), previous.block.add(slot.shl(2)));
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

/** Counts a retreat against the translation that made it. */
function emitRetreatCount(code: FunctionBuilder, stop: (reason: Int) => void): void {
  const entry = code.let(load(U32, RUN.retreater));
  const count = code.let(load(U32, RETREAT_COUNTS, entry.shl(2)).add(1));
  code.store(U32, RETREAT_COUNTS, count, entry.shl(2));
  code.store(U64, RUN.retreats, load(U64, RUN.retreats).add(1));
  code.ifUnlikely(count.geU(MANY_RETREATS), () => stop(entry.neg()));
}

/** Runs blocks and translations from `STATE.rip` until one of `STOP`. Its argument is the threshold of heat. */
export const dispatch = routine("dispatch", ["i32"], "i32", (code, threshold) => {
  const ip = code.variable(load(U64, STATE.rip));
  const previous: Previous = { block: code.variable(i32(RUN.noBlock)), distance: code.variable(i32(0)) };
  const coolBlocks = load(U32, RUN.coolBlocks);
  code.store(U32, RUN.callDepth, 0);
  const stop = (reason: Int | number): void => {
    code.store(U64, STATE.rip, ip);
    code.return(typeof reason === "number" ? i32(reason) : reason);
  };
  code.block((miss) =>
    code.loop((next) => {
      code.ifUnlikely(budget.leS(0), () => stop(STOP.BUDGET));
      const block = emitBlockLookUp(code, ip, previous, miss);
      const field = (offset: number): Int => load(U32, offset, block);
      // The instruction that a translation retreated from is interpreted even where one could start.
      code.if(field(BLOCK.function).ne(0).and(coolBlocks.ne(BLOCKS_AFTER_RETREAT)), () => {
        const entry = code.variable(jumpIndex(ip));
        code.store(U32, RUN.coolBlocks, 0);
        code.set(previous.block, i32(RUN.noBlock));
        emitJumpEntry(code, entry, ip, block);
        code.block((unknown) =>
          code.loop((again) => {
            emitJump(code, ip, entry, (countUse) => {
              countUse();
              stop(STOP.BUSY);
            });
            emitJumpLookUp(code, ip, entry, unknown);
            code.goTo(again);
          }),
        );
        code.goToIf(ip.ne(RETREATED), next);
        code.set(ip, load(U64, STATE.rip));
        code.store(U32, RUN.coolBlocks, BLOCKS_AFTER_RETREAT);
        emitRetreatCount(code, stop);
        code.goTo(next);
      });

      const chainsBelow = code.variable(i32(0));
      code.ifUnlikely(
        coolBlocks,
        () => code.store(U32, RUN.coolBlocks, coolBlocks.sub(1)),
        () => {
          emitHeating(code, block, threshold, () => stop(STOP.HOT));
          code.set(chainsBelow, threshold);
        },
      );
      emitInterpretation(code, block, ip, chainsBelow);
      code.set(previous.block, load(U32, RUN.block));
      code.set(previous.distance, load(U32, STATE.rip).sub(load(U32, STATE.codeBase)));
      code.set(ip, load(U64, STATE.rip));
      code.goTo(next);
    }),
  );
  stop(STOP.MISS);
});
