import { ByteWriter } from "./byte-writer.js";
import type { Arguments, Callable, ResultType, Signature } from "./callable.js";
import { NO_INDEX, type Cell } from "./memory.js";
import { constant, isConstant, LOCAL_GET, operation, TYPE_CODES } from "./value.js";
import type { Int, IntType, Value, ValueOf, ValueType } from "./value.js";

const UNREACHABLE = 0x00;
const BLOCK = 0x02;
const LOOP = 0x03;
const IF = 0x04;
const ELSE = 0x05;
const END = 0x0b;
const BR = 0x0c;
const BR_IF = 0x0d;
const BR_TABLE = 0x0e;
const RETURN = 0x0f;
const CALL = 0x10;
const CALL_INDIRECT = 0x11;
const LOCAL_SET = 0x21;
const NO_RESULT = 0x40;

/** Enough for most translations. */
const INITIAL_CODE_BYTES = 4096;

/** A branch target: the end of a block, or the start of a loop. */
export interface Label {
  readonly depth: number;
}

export type Returned<Result> = Result extends ValueType ? ValueOf<Result> : void;

/** Emits the statements of one WebAssembly function. */
export class FunctionBuilder {
  readonly signature: Signature;
  readonly parameters: readonly Value[];
  readonly code = new ByteWriter(INITIAL_CODE_BYTES);
  /** The parameters, then the other locals. */
  readonly localTypes: ValueType[] = [];
  /** The function's imports, by index. */
  readonly callees: Callable[];
  /** The signatures that it calls through the table. */
  readonly indirectSignatures: Signature[] = [];
  /** The offsets in `code` of the branches that are seldom taken. */
  readonly unlikelyBranches: number[] = [];
  private depth = 0;
  private readonly spare: Record<ValueType, Value[]> = { i32: [], i64: [], f32: [], f64: [], v128: [] };
  private readonly pooled = new Set<Value>();
  private temporaries: Value[] = [];
  /** By local index: it holds the result of a `let`, so nothing assigns to it. */
  private readonly settled: boolean[] = [];

  /** @param callees - Functions of one module share this list. */
  constructor(signature: Signature, callees: Callable[] = []) {
    this.callees = callees;
    this.signature = signature;
    this.parameters = signature.parameters.map((type) => this.local(type));
  }

  /** A local that lasts for the whole function. It starts as zero. */
  local<Type extends ValueType>(type: Type): ValueOf<Type> {
    this.settled.push(false);
    return operation(type, LOCAL_GET, undefined, this.localTypes.push(type) - 1);
  }

  /** Evaluates an expression now. The result never changes. */
  let<Result extends Value>(value: Result): Result {
    if (isConstant(value) || (value.code === LOCAL_GET && this.settled[value.immediate as number])) return value;
    const kept = this.variable(value);
    this.settled[kept.immediate as number] = true;
    return kept;
  }

  /** A temporary that `set` may change. */
  variable<Initial extends Value>(initial: Initial): Initial {
    const variable = this.temporary(initial.type) as Initial;
    this.set(variable, initial);
    return variable;
  }

  /** A temporary that is `set` on every path before it is read. */
  uninitialized<Type extends ValueType>(type: Type): ValueOf<Type> {
    return this.temporary(type) as ValueOf<Type>;
  }

  set<Variable extends Value>(variable: Variable, value: Variable): void {
    if (variable.type !== value.type) throw new TypeError(`An ${value.type} is assigned to an ${variable.type}.`);
    value.emit(this.code);
    this.code.byte(LOCAL_SET).unsigned(variable.immediate as number);
  }

  /** Stores at `address + index`. A narrow cell takes the low bytes. */
  store(cell: Cell, address: number, value: Value | number, index: Int = NO_INDEX): void {
    const stored = typeof value === "number" ? constant(cell.type as IntType, value) : value;
    if (stored.type !== cell.type) throw new TypeError(`An ${stored.type} is stored as an ${cell.type}.`);
    index.emit(this.code);
    stored.emit(this.code);
    this.code.few(cell.store).unsigned(address);
  }

  /** Copies within linear memory, as if through a buffer. */
  copy(target: Int, source: Int, length: Int): void {
    this.statement([0xfc, 0x0a, 0, 0], [target, source, length]);
  }

  fill(target: Int, byte: Int, length: Int): void {
    this.statement([0xfc, 0x0b, 0], [target, byte, length]);
  }

  /** A condition is an i32, true unless it is zero. */
  if(condition: Int, then: () => void, otherwise?: () => void): void {
    this.branch(condition, false, then, otherwise);
  }

  /** An `if` whose `then` the compiler keeps out of the way. */
  ifUnlikely(condition: Int, then: () => void, otherwise?: () => void): void {
    this.branch(condition, true, then, otherwise);
  }

  /** An unlikely `if` whose body leaves by a branch, and changes nothing that the builder knows. */
  escapeIf(condition: Int, escape: () => void): void {
    condition.emit(this.code);
    this.unlikelyBranches.push(this.code.length);
    this.code.byte(IF).byte(NO_RESULT);
    this.depth++;
    escape();
    this.close();
  }

  /** A branch to `end` leaves the block. */
  block(body: (end: Label) => void): void {
    this.beforeNesting();
    const end = this.openBlock();
    this.nested(() => body(end), false);
    this.close();
  }

  /** A branch to `again` repeats the body. Reaching its end leaves the loop. */
  loop(body: (again: Label) => void): void {
    this.beforeNesting();
    const again = this.openLoop();
    this.nested(() => body(again), true);
    this.close();
  }

  openBlock(): Label {
    this.code.byte(BLOCK).byte(NO_RESULT);
    return { depth: ++this.depth };
  }

  openLoop(): Label {
    this.code.byte(LOOP).byte(NO_RESULT);
    return { depth: ++this.depth };
  }

  close(): void {
    this.code.byte(END);
    this.depth--;
  }

  goTo(label: Label): void {
    this.code.byte(BR).unsigned(this.depth - label.depth);
  }

  goToIf(condition: Int, label: Label): void {
    condition.emit(this.code);
    this.code.byte(BR_IF).unsigned(this.depth - label.depth);
  }

  goToOneOf(index: Int, labels: readonly Label[], fallback: Label): void {
    index.emit(this.code);
    this.code.byte(BR_TABLE).vector(labels, (label) => this.code.unsigned(this.depth - label.depth));
    this.code.unsigned(this.depth - fallback.depth);
  }

  return(value?: Value): void {
    value?.emit(this.code);
    this.code.byte(RETURN);
  }

  unreachable(): void {
    this.code.byte(UNREACHABLE);
  }

  /** Calls now. The result is kept, as by `let`. */
  call<Parameters extends readonly ValueType[], Result extends ResultType>(
    callee: Callable<Parameters, Result>,
    ...values: Arguments<Parameters>
  ): Returned<Result> {
    return this.invoke(callee, [CALL], values, indexIn(this.callees, callee));
  }

  /** Calls an entry of the function table. Only the dispatcher does: each module that imports the table copies it. */
  callIndirect<Parameters extends readonly ValueType[], Result extends ResultType>(
    signature: Signature<Parameters, Result>,
    entry: Int,
    ...values: Arguments<Parameters>
  ): Returned<Result> {
    const typeIndex = 1 + indexIn(this.indirectSignatures, signature);
    return this.invoke(signature, [CALL_INDIRECT, typeIndex], [...values, entry], 0);
  }

  /** Lets later code reuse every temporary but those that `live` expressions read. Compile time grows with locals. */
  releaseTemporaries(live: readonly Value[]): void {
    const all = this.temporaries;
    this.temporaries = [];
    for (const value of live) this.retain(value);
    for (const temporary of all) if (!this.temporaries.includes(temporary)) this.spare[temporary.type].push(temporary);
  }

  /** The declarations of the locals, as the code section wants them. */
  encodeLocals(): Uint8Array {
    const out = new ByteWriter(64);
    return out.vector(this.localTypes.slice(this.parameters.length), (type) => out.byte(1).byte(TYPE_CODES[type]))
      .written;
  }

  /** Precedes an `if`, a block or a loop. */
  protected beforeNesting(): void {}

  /** Emits the body of an `if`, a block or a loop. */
  protected nested(body: () => void, _repeats: boolean): void {
    body();
  }

  private temporary(type: ValueType): Value {
    let temporary = this.spare[type].pop();
    if (!temporary) this.pooled.add((temporary = this.local(type)));
    this.settled[temporary.immediate as number] = false;
    this.temporaries.push(temporary);
    return temporary;
  }

  private retain(value: Value): void {
    for (const input of value.inputs) this.retain(input);
    if (value.code !== LOCAL_GET || !this.pooled.has(value) || this.temporaries.includes(value)) return;
    // It may come from another path through the function, since which it was released.
    const spare = this.spare[value.type];
    const index = spare.indexOf(value);
    if (index >= 0) spare.splice(index, 1);
    this.settled[value.immediate as number] = true;
    this.temporaries.push(value);
  }

  private statement(code: readonly number[], inputs: readonly Value[]): void {
    for (const input of inputs) input.emit(this.code);
    this.code.few(code);
  }

  private invoke<Result>(callee: Signature, code: number[], values: readonly Value[], index: number): Returned<Result> {
    const call = operation(callee.result === "void" ? "i32" : callee.result, code, values, index);
    if (callee.result !== "void") return this.let(call) as Returned<Result>;
    call.emit(this.code);
    return undefined as Returned<Result>;
  }

  private branch(condition: Int, unlikely: boolean, then: () => void, otherwise: (() => void) | undefined): void {
    if (condition.type !== "i32") throw new TypeError("A condition is an i32.");
    this.beforeNesting();
    condition.emit(this.code);
    if (unlikely) this.unlikelyBranches.push(this.code.length);
    this.code.byte(IF).byte(NO_RESULT);
    this.depth++;
    this.nested(then, false);
    if (otherwise) {
      this.code.byte(ELSE);
      this.nested(otherwise, false);
    }
    this.close();
  }
}

/** Adds the item if it is new. */
function indexIn<Item>(items: Item[], item: Item): number {
  const index = items.indexOf(item);
  return index >= 0 ? index : items.push(item) - 1;
}
