import { EXCEPTION, FloatContext, OPERAND_EXCEPTIONS } from "../../softfloat/context.js";
import { DEFAULT_NAN, UNSUPPORTED, type Float } from "../../softfloat/float.js";
import { EXTENDED, pack, unpack, type Format } from "../../softfloat/format.js";
import type { CpuState } from "../../state/cpu-state.js";
import { STATE } from "../../state/layout.js";
import { physicalRegister, registerAddress, SIGN_AND_EXPONENT, withSummary } from "./registers.js";
import { CONDITION_CODES, CONTROL, EXCEPTIONS, PRECISIONS, STATUS } from "./words.js";

const INDEFINITE = pack(EXTENDED, DEFAULT_NAN, new FloatContext());
const RESULT_FORMATS = PRECISIONS.map((precision): Format => ({ ...EXTENDED, precision }));

/**
 * The x87 during one instruction, for any operands. Once an unmasked exception has aborted the instruction, writes,
 * pushes and pops do nothing, so an instruction reads as if all exceptions were masked. Intel SDM vol. 1, §8.5.
 */
export class ExactX87 extends FloatContext {
  readonly state: CpuState;
  /** The format of the results that obey the precision control. */
  readonly resultFormat: Format;
  /** C0, C2 and C3 stay unless the instruction sets them. C1 is added to these if it rounds up. */
  conditions: number;
  /** The exceptions that abort the instruction if they are unmasked. */
  aborting: number = OPERAND_EXCEPTIONS;
  private hasStackFault = false;

  constructor(state: CpuState, keepsC1: boolean) {
    super();
    const control = state.get32(STATE.x87Control);
    this.state = state;
    this.rounding = (control >> CONTROL.ROUNDING_SHIFT) & 3;
    this.unmasked = ~control & EXCEPTIONS;
    this.nanChoice = "larger";
    this.resultFormat = RESULT_FORMATS[(control >> CONTROL.PRECISION_SHIFT) & 3];
    this.conditions = state.get32(STATE.x87Status) & CONDITION_CODES & (keepsC1 ? ~0 : ~STATUS.C1);
  }

  get isAborted(): boolean {
    return (this.raised & this.unmasked & this.aborting) !== 0;
  }

  /** The status word that the instruction leaves. */
  get status(): number {
    const raised = this.isAborted ? this.raised & this.aborting : this.raised;
    const earlier = this.state.get32(STATE.x87Status) & ~CONDITION_CODES;
    const stackFault = this.hasStackFault ? STATUS.STACK_FAULT : 0;
    const roundedUp = this.roundedUp && !this.isAborted ? STATUS.C1 : 0;
    return withSummary(this.state, earlier | raised | stackFault | this.conditions | roundedUp);
  }

  isEmpty(index: number): boolean {
    return (this.state.get32(STATE.x87Tags) & (1 << physicalRegister(this.state, index))) === 0;
  }

  /** Raises a stack underflow unless ST(index) holds something. */
  checkFilled(index: number): boolean {
    if (!this.isEmpty(index)) return true;
    this.conditions &= ~STATUS.C1;
    this.raiseStackFault();
    return false;
  }

  /** Raises a stack overflow unless a push would find an empty register. An underflow takes precedence. */
  checkRoom(): boolean {
    if (this.isEmpty(-1)) return true;
    if (!this.hasStackFault) this.conditions |= STATUS.C1;
    this.raiseStackFault();
    return false;
  }

  /** The 80 bits of ST(index). An empty register underflows, and reads as the indefinite. */
  readBits(index: number): bigint {
    return this.checkFilled(index) ? loadExtended(this.state, registerAddress(this.state, index)) : INDEFINITE;
  }

  /** An empty register underflows, and reads as a value that makes every operation invalid. */
  read(index: number): Float {
    return this.checkFilled(index) ? unpack(EXTENDED, this.readBits(index)) : UNSUPPORTED;
  }

  writeBits(index: number, bits: bigint): void {
    if (this.isAborted) return;
    const { state } = this;
    storeExtended(state, registerAddress(state, index), bits);
    state.set32(STATE.x87Tags, state.get32(STATE.x87Tags) | (1 << physicalRegister(state, index)));
  }

  write(index: number, value: Float, format: Format = EXTENDED): void {
    this.writeBits(index, pack(format, value, this));
  }

  /** An overflow of the stack pushes the indefinite. */
  pushBits(bits: bigint): void {
    this.writeBits(-1, this.checkRoom() ? bits : INDEFINITE);
    if (!this.isAborted) this.state.set32(STATE.x87Top, physicalRegister(this.state, -1));
  }

  push(value: Float): void {
    this.pushBits(pack(EXTENDED, value, this));
  }

  pop(count: number = 1): void {
    const { state } = this;
    for (let popped = 0; popped < count && !this.isAborted; popped++) {
      state.set32(STATE.x87Tags, state.get32(STATE.x87Tags) & ~(1 << physicalRegister(state, 0)));
      state.set32(STATE.x87Top, physicalRegister(state, 1));
    }
  }

  private raiseStackFault(): void {
    this.raised |= EXCEPTION.INVALID;
    this.hasStackFault = true;
  }
}

export function loadExtended(state: CpuState, address: number): bigint {
  return state.get64(address) | (BigInt(state.get32(address + SIGN_AND_EXPONENT) & 0xffff) << 64n);
}

export function storeExtended(state: CpuState, address: number, bits: bigint): void {
  state.set64(address, bits);
  state.set32(address + SIGN_AND_EXPONENT, Number(bits >> 64n) & 0xffff);
}
