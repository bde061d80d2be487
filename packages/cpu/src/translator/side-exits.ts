import { NO_FLAG_WORD } from "../semantics/flags.js";
import type { Operations } from "../semantics/operations.js";
import { RUN, STATE } from "../state/layout.js";
import type { Label } from "../wasm/function-builder.js";
import { load, U32, U64 } from "../wasm/memory.js";
import { i64, type Int } from "../wasm/value.js";
import { RETREATED } from "./instruction-builder.js";

/** An exit's number has its offset above these: whether it retreats, and the instructions that are not yet counted. */
const RETREATS = 1 << 11;
const OFFSET_SHIFT = 12;

/**
 * The seldom taken ways out of a translation. They share the code that stores the precise state, and none comes back,
 * so V8 keeps no register for them, and has far less to compile than for a call of the slow path.
 */
export class SideExits {
  private readonly cpu: Operations;
  private readonly exit: Int;
  private readonly flags: readonly [word: Int, left: Int, right: Int];
  private readonly withStoredFlags: Label;
  private readonly withFlags: Label;

  /** Precedes the translation's code. */
  constructor(cpu: Operations) {
    this.cpu = cpu;
    this.exit = cpu.local("i64");
    this.flags = [cpu.local("i32"), cpu.local("i64"), cpu.local("i64")];
    this.withStoredFlags = cpu.openBlock();
    this.withFlags = cpu.openBlock();
  }

  /** Leaves for an offset from the base. Registers must be saved. */
  take(offset: number, uncounted: number, retreats: boolean, flags: readonly Int[]): void {
    const { cpu } = this;
    cpu.set(this.exit, i64(offset * 2 ** OFFSET_SHIFT + (retreats ? RETREATS : 0) + uncounted));
    if (flags[0].constant === NO_FLAG_WORD) return cpu.goTo(this.withStoredFlags);
    for (let index = 0; index < flags.length; index++) cpu.set(this.flags[index], flags[index]);
    cpu.goTo(this.withFlags);
  }

  /** Follows the translation's code. */
  finish(ipAt: (offset: Int) => Int, counted: Int, tableEntry: number): void {
    const { cpu, exit } = this;
    const [word, left, right] = this.flags;
    cpu.close();
    cpu.store(U32, STATE.flagsWord, word);
    cpu.store(U64, STATE.flagsLeft, left);
    cpu.store(U64, STATE.flagsRight, right);
    cpu.close();
    cpu.store(
      U32,
      RUN.budget,
      load(U32, RUN.budget)
        .sub(counted)
        .sub(exit.toI32().and(RETREATS - 1)),
    );
    const ip = cpu.let(ipAt(exit.shrS(OFFSET_SHIFT)));
    cpu.if(exit.toI32().and(RETREATS), () => {
      cpu.store(U64, STATE.rip, ip);
      cpu.store(U32, RUN.retreater, tableEntry);
      cpu.return(i64(RETREATED));
    });
    cpu.return(ip);
  }
}
