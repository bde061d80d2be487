import type { ByteWriter } from "./byte-writer.js";

export type IntType = "i32" | "i64";
export type ValueType = IntType | "f32" | "f64" | "v128";

export const TYPE_CODES: Record<ValueType, number> = { i32: 0x7f, i64: 0x7e, f32: 0x7d, f64: 0x7c, v128: 0x7b };

export const LOCAL_GET = 0x20;
const I32_CONST = 0x41;
const I64_CONST = 0x42;
const SELECT = 0x1b;
const I32_WRAP_I64 = 0xa7;
const I64_EXTEND_I32_S = 0xac;
const I64_EXTEND_I32_U = 0xad;

/** The opcode of an i64 operator is so much further on than that of the i32 one. */
const I64_OPERATORS = 0x12;

const NO_INPUTS: readonly Value[] = [];

/** A `code` that says to look at `bytes`. */
const LONG_CODE = -1;
const NO_BYTES: readonly number[] = [];

/**
 * A WebAssembly expression. Building one emits nothing: it is evaluated wherever a statement uses it, once for each
 * use. `FunctionBuilder.let` evaluates it on the spot and keeps the result.
 */
export class Value {
  readonly type: ValueType;
  /** What follows the inputs: one opcode byte, or in `bytes` an opcode with its immediates. */
  readonly code: number;
  readonly bytes: readonly number[];
  readonly inputs: readonly Value[];
  /** A constant's value, a local's index, or a load's offset. */
  readonly immediate: number | bigint | undefined;

  constructor(
    type: ValueType,
    code: number | readonly number[],
    inputs: readonly Value[] = NO_INPUTS,
    immediate?: number | bigint,
  ) {
    this.type = type;
    this.code = typeof code === "number" ? code : LONG_CODE;
    this.bytes = typeof code === "number" ? NO_BYTES : code;
    this.inputs = inputs;
    this.immediate = immediate;
  }

  /** It is its input as an integer of the other width. */
  get changesWidth(): boolean {
    return this.code === I32_WRAP_I64 || this.code === I64_EXTEND_I32_U || this.code === I64_EXTEND_I32_S;
  }

  /** The constant that it adds to its first input, if that is what it does. */
  get addend(): number | undefined {
    const code = this.type === "i64" ? this.code - I64_OPERATORS : this.code;
    if (code !== ADD.code && code !== SUB.code) return undefined;
    const known = (this.inputs[1] as Int).constant;
    return known !== undefined && code === SUB.code ? -known : known;
  }

  emit(out: ByteWriter): void {
    const { code, inputs, immediate } = this;
    for (let i = 0; i < inputs.length; i++) inputs[i].emit(out);
    if (code === LONG_CODE) out.few(this.bytes);
    else out.byte(code);
    if (immediate === undefined) return;
    if (code === I32_CONST || code === I64_CONST) out.signed(immediate);
    else out.unsigned(immediate as number);
  }
}

/** A number stands for a constant of the other operand's type, sign-extended. */
export type IntLike = Int | number | bigint;

/** A 32- or 64-bit integer expression. Comparisons give an i32 that is 0 or 1. */
export class Int extends Value {
  declare readonly type: IntType;

  /** Its signed value, if that is known now and fits in 32 bits. */
  get constant(): number | undefined {
    const isConstant = this.code === I32_CONST || this.code === I64_CONST;
    return isConstant && typeof this.immediate === "number" ? this.immediate : undefined;
  }

  get bits(): 32 | 64 {
    return this.type === "i32" ? 32 : 64;
  }

  add(other: IntLike): Int {
    return this.arithmetic(ADD, other);
  }
  sub(other: IntLike): Int {
    return this.arithmetic(SUB, other);
  }
  mul(other: IntLike): Int {
    return this.arithmetic(MUL, other);
  }
  /** Division by zero traps, and so does the signed division that overflows: rule them out first. */
  divS(other: IntLike): Int {
    return this.arithmetic(DIV_S, other);
  }
  divU(other: IntLike): Int {
    return this.arithmetic(DIV_U, other);
  }
  and(other: IntLike): Int {
    return this.arithmetic(AND, other);
  }
  or(other: IntLike): Int {
    return this.arithmetic(OR, other);
  }
  xor(other: IntLike): Int {
    return this.arithmetic(XOR, other);
  }
  not(): Int {
    return this.xor(-1);
  }
  neg(): Int {
    return constant(this.type, 0).sub(this);
  }

  /** A count may be of either type, and is taken modulo the width. */
  shl(count: Int | number): Int {
    return this.shift(SHL, count);
  }
  shrS(count: Int | number): Int {
    return this.shift(SHR_S, count);
  }
  shrU(count: Int | number): Int {
    return this.shift(SHR_U, count);
  }
  rotl(count: Int | number): Int {
    return this.shift(ROTL, count);
  }
  rotr(count: Int | number): Int {
    return this.shift(ROTR, count);
  }

  clz(): Int {
    return new Int(this.type, this.type === "i32" ? 0x67 : 0x79, [this]);
  }
  ctz(): Int {
    return new Int(this.type, this.type === "i32" ? 0x68 : 0x7a, [this]);
  }
  popcnt(): Int {
    return new Int(this.type, this.type === "i32" ? 0x69 : 0x7b, [this]);
  }

  /** Also the logical negation of a condition. */
  isZero(): Int {
    if (this.constant !== undefined) return i32(Number(this.constant === 0));
    return new Int("i32", this.type === "i32" ? 0x45 : 0x50, [this]);
  }
  eq(other: IntLike): Int {
    return this.compare(0x46, other);
  }
  ne(other: IntLike): Int {
    return this.compare(0x47, other);
  }
  ltS(other: IntLike): Int {
    return this.compare(0x48, other);
  }
  ltU(other: IntLike): Int {
    return this.compare(0x49, other);
  }
  gtS(other: IntLike): Int {
    return this.compare(0x4a, other);
  }
  gtU(other: IntLike): Int {
    return this.compare(0x4b, other);
  }
  leS(other: IntLike): Int {
    return this.compare(0x4c, other);
  }
  leU(other: IntLike): Int {
    return this.compare(0x4d, other);
  }
  geS(other: IntLike): Int {
    return this.compare(0x4e, other);
  }
  geU(other: IntLike): Int {
    return this.compare(0x4f, other);
  }

  /** One bit, as an i32. */
  bit(position: Int | number): Int {
    return this.shrU(position).toI32().and(1);
  }

  /** The low half. */
  toI32(): Int {
    if (this.type === "i32") return this;
    if (this.constant !== undefined) return i32(this.constant);
    const wasExtended = this.code === I64_EXTEND_I32_U || this.code === I64_EXTEND_I32_S;
    return wasExtended ? (this.inputs[0] as Int) : new Int("i32", I32_WRAP_I64, [this]);
  }

  /** Extends with zeros. */
  toI64(): Int {
    if (this.type === "i64") return this;
    return this.constant === undefined ? new Int("i64", I64_EXTEND_I32_U, [this]) : i64(this.constant >>> 0);
  }

  toI64Signed(): Int {
    if (this.type === "i64") return this;
    return this.constant === undefined ? new Int("i64", I64_EXTEND_I32_S, [this]) : i64(this.constant);
  }

  /** The low `size` bytes in the form that operands have: an i64 for 8 bytes, else an i32 with zeros above. */
  toSize(size: number): Int {
    if (size === 8) return this.toI64();
    return size === 4 ? this.toI32() : this.toI32().and(size === 2 ? 0xffff : 0xff);
  }

  /** Copies the sign of the low `size` bytes into the rest. The type stays. */
  signExtend(size: number): Int {
    if (8 * size >= this.bits) return this;
    if (this.constant !== undefined) return constant(this.type, (this.constant << (32 - 8 * size)) >> (32 - 8 * size));
    return new Int(this.type, (this.type === "i32" ? 0xc0 : 0xc2) + (size >> 1), [this]);
  }

  private operand(other: IntLike): Int {
    if (typeof other !== "object") return constant(this.type, other);
    if (other.type !== this.type) throw new TypeError(`An ${this.type} is combined with an ${other.type}.`);
    return other;
  }

  private arithmetic(operator: Operator, other: IntLike): Int {
    const right = this.operand(other);
    const known = right.constant;
    if (known !== undefined && known === operator.identity) return this;
    if (known !== undefined && this.constant !== undefined && this.type === "i32" && operator.fold) {
      return i32(operator.fold(this.constant, known));
    }
    if (operator.commutes && this.constant === operator.identity) return right;
    return new Int(this.type, this.type === "i32" ? operator.code : operator.code + I64_OPERATORS, [this, right]);
  }

  private shift(operator: Operator, count: Int | number): Int {
    if (typeof count === "number") return this.arithmetic(operator, count);
    return this.arithmetic(operator, this.type === "i32" ? count.toI32() : count.toI64());
  }

  private compare(code: number, other: IntLike): Int {
    return new Int("i32", this.type === "i32" ? code : code + 0x0b, [this, this.operand(other)]);
  }
}

/** An i32 operator. */
interface Operator {
  readonly code: number;
  /** The right operand that changes nothing. */
  readonly identity: number;
  readonly commutes: boolean;
  readonly fold: ((left: number, right: number) => number) | undefined;
}

function operator(code: number, identity: number, commutes: boolean, fold?: Operator["fold"]): Operator {
  return { code, identity, commutes, fold };
}

const ADD = operator(0x6a, 0, true, (a, b) => a + b);
const SUB = operator(0x6b, 0, false, (a, b) => a - b);
const MUL = operator(0x6c, 1, true, Math.imul);
const DIV_S = operator(0x6d, 1, false);
const DIV_U = operator(0x6e, 1, false);
const AND = operator(0x71, -1, true, (a, b) => a & b);
const OR = operator(0x72, 0, true, (a, b) => a | b);
const XOR = operator(0x73, 0, true, (a, b) => a ^ b);
const SHL = operator(0x74, 0, false, (a, b) => a << b);
const SHR_S = operator(0x75, 0, false, (a, b) => a >> b);
const SHR_U = operator(0x76, 0, false, (a, b) => a >>> b);
const ROTL = operator(0x77, 0, false);
const ROTR = operator(0x78, 0, false);

export function i32(value: number): Int {
  return new Int("i32", I32_CONST, NO_INPUTS, value | 0);
}

export function i64(value: number | bigint): Int {
  if (typeof value === "number" && value === (value | 0)) return new Int("i64", I64_CONST, NO_INPUTS, value | 0);
  const signed = BigInt.asIntN(64, BigInt(value));
  return new Int("i64", I64_CONST, NO_INPUTS, signed === BigInt.asIntN(32, signed) ? Number(signed) : signed);
}

export function constant(type: IntType, value: number | bigint): Int {
  if (type === "i64") return i64(value);
  return i32(typeof value === "number" ? value : Number(BigInt.asIntN(32, value)));
}

export function isConstant(value: Value): boolean {
  return value.code === I32_CONST || value.code === I64_CONST;
}

/** The class of the expressions of a type. */
export type ValueOf<Type extends ValueType> = Type extends IntType ? Int : Value;

/** Any WebAssembly operator, by its encoding. */
export function operation<Type extends ValueType>(
  type: Type,
  code: number | readonly number[],
  inputs?: readonly Value[],
  immediate?: number,
): ValueOf<Type> {
  const isInt = type === "i32" || type === "i64";
  return (isInt ? new Int(type, code, inputs, immediate) : new Value(type, code, inputs, immediate)) as ValueOf<Type>;
}

/** Both choices are evaluated. */
export function select<Choice extends Value>(condition: Int, whenTrue: Choice, whenFalse: Choice): Choice {
  if (condition.constant !== undefined) return condition.constant ? whenTrue : whenFalse;
  return operation(whenTrue.type, SELECT, [whenTrue, whenFalse, condition]) as Choice;
}
