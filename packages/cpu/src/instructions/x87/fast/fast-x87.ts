import { EXCEPTION, ROUNDING } from "../../../softfloat/context.js";
import { EXTENDED, specialExponent } from "../../../softfloat/format.js";
import { STATE } from "../../../state/layout.js";
import type { FunctionBuilder, Label } from "../../../wasm/function-builder.js";
import { load, U16, U32, U64 } from "../../../wasm/memory.js";
import { i32, select, type Int } from "../../../wasm/value.js";
import { REGISTER_SHIFT, SIGN_AND_EXPONENT } from "../registers.js";
import { CONDITION_CODES, CONTROL, STATUS } from "../words.js";

export const SIGN = 0x8000;
export const SPECIAL_EXPONENT = specialExponent(EXTENDED);
export const TOP_BIT = 1n << 63n;

/** The 80 bits of a register, as an i64 and an i32. */
export interface Bits {
  readonly significand: Int;
  readonly signAndExponent: Int;
}

/** A normal number, or a zero. The exponent is biased; that of a zero is zero. */
export interface Ordinary {
  /** `SIGN` or zero. */
  readonly sign: Int;
  readonly exponent: Int;
  readonly significand: Int;
}

/**
 * Emits an instruction for the usual case: ordinary operands and results, no stack fault, and no exception but a
 * masked inexact. Anything else gives up, and `ExactX87` starts afresh, so all checks come before the first write.
 */
export class FastX87 {
  readonly code: FunctionBuilder;
  /** The status word that the instruction leaves. */
  readonly status: Int;
  readonly control = load(U32, STATE.x87Control);
  private readonly top: Int;
  private readonly tags = load(U32, STATE.x87Tags);
  private readonly givenUp: Label;

  constructor(code: FunctionBuilder, givenUp: Label, keepsC1: boolean) {
    this.code = code;
    this.givenUp = givenUp;
    this.status = code.variable(load(U32, STATE.x87Status).and(keepsC1 ? ~0 : ~STATUS.C1));
    this.top = code.variable(load(U32, STATE.x87Top));
  }

  get rounding(): Int {
    return this.control.shrU(CONTROL.ROUNDING_SHIFT).and(3);
  }

  giveUpIf(condition: Int): void {
    this.code.ifUnlikely(condition, () => this.code.goTo(this.givenUp));
  }

  isFilled(index: Int | number): Int {
    return this.tags.bit(this.physical(index));
  }

  /** What ST(index) holds, even if it is empty. */
  peekBits(index: Int | number): Bits {
    const { code } = this;
    const offset = code.let(this.physical(index).shl(REGISTER_SHIFT));
    return {
      significand: code.let(load(U64, STATE.x87Registers, offset)),
      signAndExponent: code.let(load(U16, STATE.x87Registers + SIGN_AND_EXPONENT, offset)),
    };
  }

  readBits(index: Int | number): Bits {
    this.giveUpIf(this.isFilled(index).isZero());
    return this.peekBits(index);
  }

  read(index: Int | number): Ordinary {
    const { significand, signAndExponent } = this.readBits(index);
    const exponent = this.code.let(signAndExponent.and(~SIGN));
    this.code.ifUnlikely(isOutOfRange(exponent).or(significand.geS(0)), () =>
      this.giveUpIf(significand.or(exponent.toI64()).ne(0)),
    );
    return { sign: this.code.let(signAndExponent.and(SIGN)), exponent, significand };
  }

  writeBits(index: Int | number, { significand, signAndExponent }: Bits): void {
    const { code } = this;
    const physical = code.let(this.physical(index));
    code.store(U64, STATE.x87Registers, significand, physical.shl(REGISTER_SHIFT));
    code.store(U16, STATE.x87Registers + SIGN_AND_EXPONENT, signAndExponent, physical.shl(REGISTER_SHIFT));
    code.store(U32, STATE.x87Tags, this.tags.or(i32(1).shl(physical)));
  }

  /** Gives up if the exponent has overflowed or underflowed. That of a zero does not matter. */
  write(index: Int | number, { sign, exponent, significand }: Ordinary): void {
    const stored = this.code.variable(exponent);
    this.code.if(
      significand.isZero(),
      () => this.code.set(stored, i32(0)),
      () => this.giveUpIf(isOutOfRange(stored)),
    );
    this.writeBits(index, { significand, signAndExponent: sign.or(stored) });
  }

  pushBits(bits: Bits): void {
    this.giveUpIf(this.isFilled(-1));
    this.writeBits(-1, bits);
    this.rotate(-1);
  }

  push({ sign, exponent, significand }: Ordinary): void {
    this.pushBits({ significand, signAndExponent: sign.or(exponent) });
  }

  pop(count: number = 1): void {
    for (let popped = 0; popped < count; popped++) {
      this.free(0);
      this.rotate(1);
    }
  }

  free(index: Int | number): void {
    this.code.store(U32, STATE.x87Tags, this.tags.and(i32(~1).rotl(this.physical(index))));
  }

  /** Makes ST(index) the top of the stack. */
  rotate(index: number): void {
    this.code.set(this.top, this.physical(index));
    this.code.store(U32, STATE.x87Top, this.top);
  }

  setConditions(conditions: Int): void {
    this.code.set(this.status, this.status.and(~CONDITION_CODES).or(conditions));
  }

  /** Rounds a magnitude by the bits that were dropped below it, which `dropped` has at its top. It may wrap to zero. */
  round(sign: Int, kept: Int, dropped: Int, truncates: boolean = false): Int {
    const { code, status } = this;
    const rounded = code.variable(kept);
    code.if(dropped.ne(0), () => {
      this.giveUpIf(this.control.and(EXCEPTION.INEXACT).isZero());
      code.set(status, status.or(EXCEPTION.INEXACT));
      if (truncates) return;
      const awayFromZero = select(sign, i32(ROUNDING.DOWN), i32(ROUNDING.UP));
      // With the lowest kept bit in it, a tie is past the half just where the even neighbour is above.
      const isPastHalf = dropped.or(rounded.and(1)).gtU(TOP_BIT);
      const goesUp = code.let(select(this.rounding, this.rounding.eq(awayFromZero), isPastHalf));
      code.set(status, status.or(goesUp.mul(STATUS.C1)));
      code.set(rounded, rounded.add(goesUp.toI64()));
    });
    return rounded;
  }

  private physical(index: Int | number): Int {
    return index === 0 ? this.top : this.top.add(typeof index === "number" ? index : index.toI32()).and(7);
  }
}

function isOutOfRange(exponent: Int): Int {
  return exponent.sub(1).geU(SPECIAL_EXPONENT - 1);
}
