import { NEXT_IP, NO_REGISTER, type DecodedOperand, type Operand } from "../decoder/instruction.js";
import { readStoredFlags } from "../semantics/flag-word.js";
import { Operations, type Target } from "../semantics/operations.js";
import { STATE } from "../state/layout.js";
import { dataTlbOf, isSegmented } from "../state/mode.js";
import type { Arguments, Callable, ResultType, Signature } from "../wasm/callable.js";
import type { Returned } from "../wasm/function-builder.js";
import { i32, i64, type Int, type Value, type ValueType } from "../wasm/value.js";
import { confirmPage } from "./confirm-page.js";
import { Origins } from "./origins.js";
import { NO_LOOK_UPS, SharedLookUps } from "./shared-look-ups.js";

/** A translation takes its base and an entry point, and returns the instruction pointer to go on at. */
export const REGION: Signature<["i64", "i32"], "i64"> = { name: "region", parameters: ["i64", "i32"], result: "i64" };

/** In place of an instruction pointer, which is then in `STATE.rip`: that instruction must be interpreted. */
export const RETREATED = -(2 ** 63);

/** From `runCallee`. Like `RETREATED`, it is not a canonical address. */
export const RETURNED = 2 ** 62;

/** Any other callee may change it. */
const KEEP_DATA_TLB: readonly Signature[] = [readStoredFlags, confirmPage];

/** Emits semantics for one particular instruction: its operands are constants and locals. */
export abstract class InstructionBuilder extends Operations {
  /** The current instruction's offset from the base. */
  protected offset = 0;
  /** The instructions that have run since the translation was entered, but for the last `uncounted` of this path. */
  protected readonly counted = this.local("i32");
  protected uncounted = 0;
  protected readonly origins = new Origins(!this.is64Bit);
  protected readonly lookUps = new SharedLookUps(this);
  protected sharesLookUps = false;
  /** The code being emitted is inside so many `if`s, blocks and loops of an instruction. */
  private nesting = 0;

  ip(): Int {
    return this.ipAt(this.offset);
  }

  nextIp(): Int {
    return this.ipAt(this.offset + this.instruction.length);
  }

  x87Opcode(): Int {
    return i32(this.instruction.x87Opcode);
  }

  dataTlb(): Int {
    return i32(dataTlbOf(this.mode));
  }

  override ownTarget(): Target {
    return isSegmented(this.mode) ? super.ownTarget() : { ip: this.ip(), offset: this.offset };
  }

  override shareLookUp(linear: Int, access: number): Int | undefined {
    const origin = this.sharesLookUps ? this.origins.of(linear) : undefined;
    if (!origin) return undefined;
    const pointer = this.lookUps.join(origin, access);
    return pointer ?? (this.canRetreat && this.nesting === 0 ? this.lookUps.begin(linear, origin, access) : undefined);
  }

  override set<Variable extends Value>(variable: Variable, value: Variable): void {
    super.set(variable, value);
    this.origins.assign(variable, this.nesting === 0 ? value : undefined);
  }

  override call<Parameters extends readonly ValueType[], Result extends ResultType>(
    callee: Callable<Parameters, Result>,
    ...values: Arguments<Parameters>
  ): Returned<Result> {
    if (!KEEP_DATA_TLB.includes(callee)) this.lookUps.known = NO_LOOK_UPS;
    return super.call(callee, ...values);
  }

  protected override nested(body: () => void, repeats: boolean): void {
    if (repeats) this.lookUps.known = NO_LOOK_UPS;
    this.nesting++;
    super.nested(body, repeats);
    this.nesting--;
  }

  protected ipAt(offset: Int | number): Int {
    return this.wrapIp((this.parameters[0] as Int).add(offset));
  }

  protected override relativeTarget(displacement: Operand): Target {
    const offset = this.offset + this.instruction.length + Number((displacement as DecodedOperand).value);
    return { ip: this.ipAt(offset), offset };
  }

  protected probe(): Int {
    return i32(this.instruction.probe);
  }

  protected siteOffset(): Int {
    return i32(this.offset);
  }

  protected siteCount(): Int {
    return this.counted.add(this.uncounted);
  }

  protected readEncodedRegister({ register, size, highByte }: DecodedOperand): Int {
    return this.registers.read(register, size, highByte);
  }

  protected writeEncodedRegister({ register, size, highByte }: DecodedOperand, value: Int): void {
    this.registers.write(register, size, value, highByte);
  }

  protected readEncodedXmm({ register }: DecodedOperand): Value {
    return this.registers.readXmm(register);
  }

  protected writeEncodedXmm({ register }: DecodedOperand, value: Value): void {
    this.registers.writeXmm(register, value);
  }

  protected mmxAddress({ register }: DecodedOperand): Int {
    return i32(STATE.x87Registers + 16 * register);
  }

  protected encodedImmediate(operand: DecodedOperand): Int {
    return this.immediateConstant(operand);
  }

  protected effectiveOffset(): Int {
    const { base, index, scale, displacement, length } = this.instruction;
    if (base === NEXT_IP) return this.ipAt(this.offset + length + Number(displacement));
    let sum = base === NO_REGISTER ? i64(0) : this.registers.current(base);
    if (index !== NO_REGISTER) sum = sum.add(this.registers.current(index).shl(scale));
    return sum.add(displacement);
  }
}
