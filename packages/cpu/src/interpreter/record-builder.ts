import type { DecodedOperand, Instruction } from "../decoder/instruction.js";
import { ACCESS } from "../mmu/access.js";
import type { Address } from "../semantics/guest-access.js";
import { Operations } from "../semantics/operations.js";
import { STATE } from "../state/layout.js";
import { integerCell, load, U32, U64, U8, V128, type Cell } from "../wasm/memory.js";
import type { Int, Value } from "../wasm/value.js";
import { isWideImmediate, POSITION_BITS, RECORD } from "./record.js";

/**
 * Emits a row's semantics for every instruction of the same shape: the operands come from the record that the first
 * parameter points at. A transfer sets `STATE.rip`, which holds the block's end until then.
 */
export abstract class RecordBuilder extends Operations {
  ip(): Int {
    return this.wrapIp(load(U64, STATE.codeBase).add(this.siteOffset().toI64()));
  }

  /** Only an instruction that ends its block may ask. */
  nextIp(): Int {
    if (!this.instruction.form.row.flow) throw new TypeError("A row that uses the next address needs a flow.");
    return this.let(this.wrapIp(load(U64, STATE.rip)));
  }

  x87Opcode(): Int {
    return this.field(U32, RECORD.immediate);
  }

  override address(): Address {
    return { ...super.address(), stackAccess: this.field(U8, RECORD.scale).and(ACCESS.STACK) };
  }

  protected get record(): Int {
    return this.parameters[0] as Int;
  }

  /** @param jump - Emits the transfer, if the instruction makes one. */
  protected emitRecord(example: Instruction, jump: (ip: Int) => void): void {
    this.forgetState();
    const transfer = this.emitInstruction(example);
    this.flags.commit();
    if (transfer?.condition) this.if(transfer.condition, () => jump(transfer.target.ip));
    else if (transfer) jump(transfer.target.ip);
  }

  protected probe(): Int {
    return this.field(U32, RECORD.position).shrU(POSITION_BITS);
  }

  protected siteOffset(): Int {
    return this.field(U8, RECORD.offset);
  }

  protected siteCount(): Int {
    return this.field(U8, RECORD.position).and((1 << POSITION_BITS) - 1);
  }

  protected readEncodedRegister(operand: DecodedOperand): Int {
    return this.let(load(integerCell(operand.size), 0, this.register(operand)));
  }

  protected writeEncodedRegister(operand: DecodedOperand, value: Int): void {
    const { size } = operand;
    const stored = size < 4 ? value.toI32() : value.toSize(size).toI64();
    this.store(size < 4 ? integerCell(size) : U64, 0, stored, this.register(operand));
    // It may be any register.
    this.registers.cached = 0;
  }

  protected readEncodedXmm(operand: DecodedOperand): Value {
    return this.let(load(V128, STATE.xmm, this.register(operand)));
  }

  protected writeEncodedXmm(operand: DecodedOperand, value: Value): void {
    this.store(V128, STATE.xmm, value, this.register(operand));
    this.registers.cached = 0;
  }

  protected mmxAddress(operand: DecodedOperand): Int {
    return this.register(operand).add(STATE.x87Registers);
  }

  protected encodedImmediate(operand: DecodedOperand): Int {
    const { size } = operand;
    if (isWideImmediate(operand)) return this.let(this.field(integerCell(size), RECORD.displacement));
    const immediate = this.field(integerCell(Math.min(size, 4)), RECORD.immediate);
    return this.let(size === 8 ? immediate.toI64Signed() : immediate);
  }

  protected effectiveOffset(): Int {
    const index = load(U64, 0, this.field(U8, RECORD.index)).shl(this.field(U8, RECORD.scale));
    return load(U64, 0, this.field(U8, RECORD.base)).add(index).add(this.field(U64, RECORD.displacement));
  }

  private register({ slot }: DecodedOperand): Int {
    return this.field(U8, RECORD.registers + slot);
  }

  private field(cell: Cell<"i32" | "i64">, offset: number): Int {
    return load(cell, offset, this.record);
  }
}
