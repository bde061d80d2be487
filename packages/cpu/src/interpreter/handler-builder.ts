import type { DecodedOperand, Instruction } from "../decoder/instruction.js";
import { Operations } from "../semantics/operations.js";
import { RUN, STATE } from "../state/layout.js";
import type { Signature } from "../wasm/callable.js";
import { integerCell, load, U16, U32, U64, U8, V128, type Cell } from "../wasm/memory.js";
import type { Int, Value } from "../wasm/value.js";
import { RECORD } from "./record.js";

/** A handler runs the instruction in a record. A transfer sets `STATE.rip`, which holds the block's end until then. */
export const HANDLER: Signature<["i32"], "void"> = { name: "handler", parameters: ["i32"], result: "void" };

/** Emits a row's semantics for every instruction of the same shape: the operands come from the record. */
export class HandlerBuilder extends Operations {
  constructor(example: Instruction, mode: number) {
    const { mnemonic, operands } = example.form.row;
    super({ ...HANDLER, name: ["interpret", mnemonic, ...operands].join(" ") }, mode);
    const transfer = this.emitInstruction(example);
    if (transfer) {
      const jump = (): void => this.store(U64, STATE.rip, transfer.target.ip);
      if (transfer.condition) this.if(transfer.condition, jump);
      else jump();
    }
    this.flags.commit();
  }

  ip(): Int {
    return this.wrapIp(load(U64, RUN.codeBase).add(this.siteOffset().toI64()));
  }

  nextIp(): Int {
    return this.wrapIp(load(U64, RUN.codeBase).add(this.siteOffset().add(this.field(U8, RECORD.length)).toI64()));
  }

  x87Opcode(): Int {
    return this.field(U16, RECORD.extra);
  }

  dataTlb(): Int {
    return load(U32, STATE.dataTlb);
  }

  protected probe(): Int {
    return this.field(U32, RECORD.probe);
  }

  protected siteOffset(): Int {
    return this.field(U16, RECORD.offset);
  }

  protected siteCount(): Int {
    return this.field(U8, RECORD.position);
  }

  protected readEncodedRegister(operand: DecodedOperand): Int {
    return this.let(load(integerCell(operand.size), 0, this.registerAddress(operand)));
  }

  protected writeEncodedRegister(operand: DecodedOperand, value: Int): void {
    const { size } = operand;
    const stored = size < 4 ? value.toI32() : value.toSize(size).toI64();
    this.store(size < 4 ? integerCell(size) : U64, 0, stored, this.registerAddress(operand));
    // It may be any register.
    this.registers.cached = 0;
  }

  protected readEncodedXmm(operand: DecodedOperand): Value {
    return this.let(load(V128, 0, this.registerAddress(operand)));
  }

  protected writeEncodedXmm(operand: DecodedOperand, value: Value): void {
    this.store(V128, 0, value, this.registerAddress(operand));
    this.registers.cached = 0;
  }

  protected mmxAddress(operand: DecodedOperand): Int {
    return this.registerAddress(operand);
  }

  protected encodedImmediate({ slot, size }: DecodedOperand): Int {
    return this.let(this.field(integerCell(size), slot === 0 ? RECORD.immediate : RECORD.extra));
  }

  protected effectiveOffset(): Int {
    const index = load(U64, 0, this.field(U16, RECORD.index)).shl(this.field(U8, RECORD.scale));
    return load(U64, 0, this.field(U16, RECORD.base)).add(index).add(this.field(U64, RECORD.displacement));
  }

  private registerAddress({ slot }: DecodedOperand): Int {
    return this.field(U16, RECORD.registers + 2 * slot);
  }

  private field(cell: Cell<"i32" | "i64">, offset: number): Int {
    return load(cell, offset, this.parameters[0] as Int);
  }
}
