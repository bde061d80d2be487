import { emitBlockKey, emitBlockStart, emitHeating, lacksKey } from "../code/block-entry.js";
import { BLOCK } from "../code/block.js";
import type { Instruction } from "../decoder/instruction.js";
import { RUN, STATE } from "../state/layout.js";
import { isSegmented } from "../state/mode.js";
import type { Signature } from "../wasm/callable.js";
import type { Label } from "../wasm/function-builder.js";
import { load, U16, U32, U64 } from "../wasm/memory.js";
import { i32, type Int } from "../wasm/value.js";
import { RecordBuilder } from "./record-builder.js";
import { RECORD, RECORD_BYTES } from "./record.js";

/**
 * It takes a record, the block of that record, and the heat at which it enters no further block. It returns a record
 * that needs its handler, or 0 at the end of a block. `RUN.block` is then the block that it was in.
 */
export const LOOP: Signature<["i32", "i32", "i32"], "i32"> = {
  name: "interpret",
  parameters: ["i32", "i32", "i32"],
  result: "i32",
};

/**
 * A loop over records, with a case for each common shape. It goes from block to block while their guesses hold. It
 * calls nothing, because V8 would then keep the loop's variables on the stack.
 */
export class LoopBuilder extends RecordBuilder {
  private readonly currentBlock = this.parameters[1] as Int;
  private readonly follower = this.local("i32");
  private readonly budget = this.local("i32");
  private readonly tlb = this.local("i32");
  private readonly needsHandler: Label;

  /** @param examples - Their ids count up from `HANDLER_ID.firstCommon`. */
  constructor(examples: readonly Instruction[], mode: number) {
    super(LOOP, mode);
    const { record, budget } = this;
    this.set(budget, load(U32, RUN.budget));
    this.set(this.tlb, load(U32, STATE.dataTlb));
    this.needsHandler = this.openBlock();
    const stop = this.openBlock();
    const again = this.openLoop();
    this.emitCases(examples, again);
    this.set(budget, budget.sub(load(U32, BLOCK.instructionCount, this.currentBlock)));
    // Only the dispatcher checks the limit of CS.
    if (!isSegmented(mode)) this.emitChaining(again, stop);
    this.close();
    this.close();
    this.set(record, i32(0));
    this.close();
    this.store(U64, RUN.interpreted, load(U64, RUN.interpreted).add(load(U32, RUN.budget).sub(budget).toI64()));
    this.store(U32, RUN.budget, budget);
    this.store(U32, RUN.block, this.currentBlock);
    this.return(record);
    if (this.callees.length > 0) throw new TypeError(`A common shape calls ${this.callees[0].name}.`);
  }

  dataTlb(): Int {
    return this.tlb;
  }

  override retreatIf(condition: Int): void {
    this.escapeIf(condition, () => this.goTo(this.needsHandler));
  }

  /** What follows is reached at the end of a block, with a guess in `follower`. */
  private emitCases(examples: readonly Instruction[], again: Label): void {
    const { record, follower } = this;
    const ended = this.openBlock();
    const endWith = (guess: Int): void => {
      this.set(follower, guess);
      this.goTo(ended);
    };
    const end = this.openBlock();
    const cases = examples.map(() => this.openBlock()).reverse();
    this.goToOneOf(load(U16, RECORD.handler, record), [end, ...cases], this.needsHandler);
    for (const example of examples) {
      this.close();
      this.canRetreat = true;
      this.emitRecord(example, (ip) => {
        this.store(U64, STATE.rip, ip);
        endWith(load(U32, BLOCK.followers + 4, this.currentBlock));
      });
      if (example.form.row.flow) {
        endWith(load(U32, BLOCK.followers, this.currentBlock));
      } else {
        this.set(record, record.add(RECORD_BYTES));
        this.goTo(again);
      }
    }
    this.close();
    // A handler may have changed the mode.
    endWith(i32(0));
    this.close();
  }

  private emitChaining(again: Label, stop: Label): void {
    const { follower } = this;
    const leave = (): void => this.goTo(stop);
    this.escapeIf(follower.isZero(), leave);
    this.escapeIf(this.budget.leS(0), leave);
    const ip = this.let(load(U64, STATE.rip));
    const isSpecial = load(U32, BLOCK.function, follower).or(load(U32, BLOCK.secondPage, follower));
    this.escapeIf(lacksKey(follower, emitBlockKey(this, ip, stop)).or(isSpecial), leave);
    emitHeating(this, follower, this.parameters[2] as Int, leave);
    emitBlockStart(this, follower, ip);
    this.set(this.currentBlock, follower);
    this.set(this.record, follower.add(BLOCK.records));
    this.goTo(again);
  }
}
