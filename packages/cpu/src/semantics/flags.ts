import { STATE } from "../state/layout.js";
import type { FunctionBuilder } from "../wasm/function-builder.js";
import { load, U32, U64 } from "../wasm/memory.js";
import { constant, i32, i64, type Int } from "../wasm/value.js";
import { conditionOf, CONDITIONS, type Condition } from "./conditions.js";
import {
  ADDITION,
  deriveFlag,
  emitStoredFlags,
  EXPLICIT_SHIFT,
  FLAG_POSITIONS,
  FLAGS,
  readStoredFlags,
  WIDTH_SHIFT,
} from "./flag-word.js";
import type { Flag, FlagSource } from "./flag-word.js";

/**
 * Flags by name, each 0 or 1. They are evaluated only if something reads them, perhaps many instructions later, so
 * they may use only values that do not change: operands that were read, and results of `let`.
 */
export type ExplicitFlags = Readonly<Partial<Record<Flag, Int | number>>>;

/** What is known about the flags at one point of the generated code. */
export interface KnownFlags {
  /** The last operation. Without one, the flags that are not explicit are those in memory. */
  readonly source: FlagSource | undefined;
  readonly explicit: ExplicitFlags;
  /** Memory holds all of this too. */
  readonly stored: boolean;
}

const NONE: ExplicitFlags = {};
export const STORED_FLAGS: KnownFlags = { source: undefined, explicit: NONE, stored: true };

/** What `Flags.handOver` gives when memory is up to date. No flag word has this value. */
export const NO_FLAG_WORD = -1;

/**
 * The arithmetic flags while code is generated. Setting them emits nothing: most are overwritten before anything
 * reads them. To change them inside an `if` or a loop, `commit` before it.
 */
export class Flags {
  known = STORED_FLAGS;
  private readonly code: FunctionBuilder;
  /** How the code around an `if` or a loop expects to find the flags after it. */
  private enclosing: KnownFlags | undefined = undefined;
  private changes = 0;

  constructor(code: FunctionBuilder) {
    this.code = code;
  }

  /** Sets them as ADD does, but for `explicit`. */
  setAddition(size: number, left: Int, right: Int, explicit: ExplicitFlags = NONE): void {
    this.change({ adds: true, size, left: this.code.let(left), right: this.code.let(right) }, explicit);
  }

  /** Sets them as SUB and CMP do, but for `explicit`. */
  setSubtraction(size: number, left: Int, right: Int, explicit: ExplicitFlags = NONE): void {
    this.change({ adds: false, size, left: this.code.let(left), right: this.code.let(right) }, explicit);
  }

  /** Sets ZF, SF and PF from a result and clears the others, but for `explicit`. */
  setResult(size: number, result: Int, explicit: ExplicitFlags = NONE): void {
    this.setSubtraction(size, result, constant(result.type, 0), explicit);
  }

  /** Sets the flags that are named, and clears the others. */
  setOnly(explicit: ExplicitFlags): void {
    this.setResult(4, i32(1), explicit);
  }

  /** Sets the flags that are named, and keeps the others. */
  update(explicit: ExplicitFlags): void {
    this.change(this.known.source, { ...this.known.explicit, ...explicit });
  }

  get(flag: Flag): Int {
    return this.code.let(this.peek(flag));
  }

  /** A flag as an expression fit for `ExplicitFlags`, which costs nothing if it is never used. */
  peek(flag: Flag): Int {
    const { source, explicit } = this.known;
    const value = explicit[flag];
    if (value !== undefined) return typeof value === "number" ? i32(value) : value;
    return source ? deriveFlag(source, flag) : this.testStored(conditionOf(flag));
  }

  /** The condition with this number in Jcc's encoding. */
  condition(number: number): Int {
    const holds = this.test(CONDITIONS[number >> 1]);
    return number & 1 ? holds.isZero() : holds;
  }

  /** All six, where RFLAGS has them. */
  all(): Int {
    this.commit();
    return this.code.call(readStoredFlags);
  }

  /** Brings memory up to date. */
  commit(): void {
    if (this.known.stored) return;
    const [word, left, right] = this.encode();
    this.code.store(U32, STATE.flagsWord, word);
    if (this.known.source) {
      this.code.store(U64, STATE.flagsLeft, left);
      this.code.store(U64, STATE.flagsRight, right);
    }
    this.known = { ...this.known, stored: true };
  }

  /** Something else may have changed the flags in memory. */
  forget(): void {
    this.requireStoredOutside();
    this.known = STORED_FLAGS;
    this.changes++;
  }

  /** The word and the operands, for a slow path that stores them. This keeps the stores off the fast path. */
  handOver(): [word: Int, left: Int, right: Int] {
    if (!this.known.source) this.commit();
    return this.known.stored ? [i32(NO_FLAG_WORD), i64(0), i64(0)] : this.encode();
  }

  /** The expressions that later code may still evaluate. */
  liveValues(): Int[] {
    const { source, explicit } = this.known;
    const values = source ? [source.left, source.right] : [];
    if (explicit !== NONE)
      for (const value of Object.values(explicit)) if (typeof value !== "number") values.push(value);
    return values;
  }

  /** Emits code that may be skipped or repeated. */
  nested(body: () => void, repeats: boolean): void {
    const { known, enclosing, changes } = this;
    // A later turn of a loop may come after a change.
    if (repeats && known.stored) this.known = STORED_FLAGS;
    this.enclosing = enclosing?.stored === false ? enclosing : known;
    body();
    this.enclosing = enclosing;
    this.known = this.changes === changes ? known : STORED_FLAGS;
  }

  private change(source: FlagSource | undefined, explicit: ExplicitFlags): void {
    this.requireStoredOutside();
    this.known = { source, explicit, stored: false };
    this.changes++;
    if (this.enclosing) this.commit();
  }

  private requireStoredOutside(): void {
    if (this.enclosing?.stored === false) throw new Error("Flags change in nested code, with no commit before it.");
  }

  private test(condition: Condition): Int {
    const { source, explicit } = this.known;
    if (condition.reads.every((flag) => explicit[flag] === undefined)) {
      if (!source) return this.testStored(condition);
      const { adds, size, left, right } = source;
      if (!adds && condition.fromComparison)
        return condition.fromComparison(left.signExtend(size), right.signExtend(size));
    }
    return condition.fromFlags((flag) => this.peek(flag));
  }

  private testStored({ reads, fromFlags, fromComparison }: Condition): Int {
    const { code } = this;
    const inGeneral = (): Int => code.let(fromFlags(emitStoredFlags(code)));
    if (!fromComparison) return inGeneral();
    const obstacles = reads.reduce((mask, flag) => mask | (1 << (EXPLICIT_SHIFT + FLAG_POSITIONS[flag])), ADDITION);
    const holds = code.variable(fromComparison(load(U64, STATE.flagsLeft), load(U64, STATE.flagsRight)));
    code.ifUnlikely(load(U32, STATE.flagsWord).and(obstacles), () => code.set(holds, inGeneral()));
    return holds;
  }

  private encode(): [word: Int, left: Int, right: Int] {
    const { source, explicit } = this.known;
    let mask = 0;
    let values = i32(0);
    for (const flag of explicit === NONE ? [] : FLAGS) {
      if (explicit[flag] === undefined) continue;
      mask |= 1 << FLAG_POSITIONS[flag];
      values = values.or(this.peek(flag).shl(FLAG_POSITIONS[flag]));
    }
    if (!source)
      return [
        load(U32, STATE.flagsWord)
          .and(~mask)
          .or(values.or(mask << EXPLICIT_SHIFT)),
        i64(0),
        i64(0),
      ];
    const { adds, size, left, right } = source;
    const word = values.or((mask << EXPLICIT_SHIFT) | ((64 - 8 * size) << WIDTH_SHIFT) | (adds ? ADDITION : 0));
    return [word, left.signExtend(size).toI64Signed(), right.signExtend(size).toI64Signed()];
  }
}
