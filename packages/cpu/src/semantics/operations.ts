import type { DecodedOperand, Instruction, Operand, Repeat } from "../decoder/instruction.js";
import { CS, RSP, SS, VECTOR } from "../state/architecture.js";
import { RUN, SEGMENT, segmentField, STATE } from "../state/layout.js";
import { isSegmented, MODE, stackSize } from "../state/mode.js";
import type { Arguments, Callable, ResultType, Signature } from "../wasm/callable.js";
import { FunctionBuilder, type Returned } from "../wasm/function-builder.js";
import { integerCell, load, U16, U32, U64, V128, type Cell } from "../wasm/memory.js";
import { constant, i32, type Int, type Value, type ValueType } from "../wasm/value.js";
import { Flags, STORED_FLAGS } from "./flags.js";
import { GuestAccess, type Address } from "./guest-access.js";
import { RegisterFile } from "./register-file.js";
import { COUNT_SHIFT, raiseFault, stopAtBreakpoint, type Site } from "./slow-paths.js";

/** Where a near transfer goes. */
export interface Target {
  /** The new instruction pointer, as an i64. */
  readonly ip: Int;
  /** In a translation, its offset from `STATE.codeBase`, where that is certain. */
  readonly offset?: number;
  /** The dispatcher must see the transfer. */
  readonly leaves?: boolean;
}

/** What an instruction asked for with `jump`. */
export interface Transfer {
  readonly target: Target;
  readonly condition: Int | undefined;
}

/** Checks that hold until the next system instruction, so that straight code makes each only once. */
export const FACT = { SSE_USABLE: 1 << 0, X87_USABLE: 1 << 1, MMX_USABLE: 1 << 2 } as const;

/** Loads that fill the rest of a vector with zeros, and stores of its low lane, by size. */
const VECTOR_CELLS: Record<number, Cell<"v128">> = {
  4: { type: "v128", load: [0xfd, 0x5c, 0], store: [] },
  8: { type: "v128", load: [0xfd, 0x5d, 0], store: [] },
  16: V128,
};

/**
 * What semantics are written against. Each call emits WebAssembly. The interpreter and the translator differ only in
 * the abstract members: one reads an instruction's fields from its record, and the other has them as constants.
 *
 * An integer operand of 8 bytes is an i64. A smaller one is an i32 with zeros above it.
 */
export abstract class Operations extends FunctionBuilder {
  readonly mode: number;
  readonly flags = new Flags(this);
  readonly memory = new GuestAccess(this);
  protected readonly registers = new RegisterFile(this);
  /** The instruction may give up and leave its work to the interpreter, since it has had no effect so far. */
  canRetreat = false;
  protected facts = 0;
  // A field that is first set later changes the builder's shape in V8, and slows down every method.
  protected instruction: Instruction = undefined!;
  private transfer: Transfer | undefined = undefined;
  /** The pointer that `readForUpdate` got for the memory operand. */
  private updated: Int | undefined = undefined;

  constructor(signature: Signature, mode: number, callees?: Callable[]) {
    super(signature, callees);
    this.mode = mode;
  }

  /** The address of this instruction and of the next, as i64s. */
  abstract ip(): Int;
  abstract nextIp(): Int;
  /** The eleven bits of an x87 instruction that FXSAVE reports. */
  abstract x87Opcode(): Int;
  /** The address of the data TLB. */
  abstract dataTlb(): Int;
  /** This instruction's offset from `STATE.codeBase`, and how many before it are not yet counted. */
  protected abstract siteOffset(): Int;
  protected abstract siteCount(): Int;
  /** The address of the counter of its breakpoint. */
  protected abstract probe(): Int;
  /** These six get only operands that are not fixed. */
  protected abstract readEncodedRegister(operand: DecodedOperand): Int;
  protected abstract writeEncodedRegister(operand: DecodedOperand, value: Int): void;
  protected abstract readEncodedXmm(operand: DecodedOperand): Value;
  protected abstract writeEncodedXmm(operand: DecodedOperand, value: Value): void;
  protected abstract mmxAddress(operand: DecodedOperand): Int;
  protected abstract encodedImmediate(operand: DecodedOperand): Int;
  /** The memory operand's base, scaled index and displacement, added up as an i64. */
  protected abstract effectiveOffset(): Int;

  get is64Bit(): boolean {
    return (this.mode & MODE.CODE_64) !== 0;
  }

  /** In bytes, as are the next two. */
  get operandSize(): number {
    return this.instruction.operandSize;
  }

  get addressSize(): number {
    return this.instruction.addressSize;
  }

  get stackSize(): number {
    return stackSize(this.mode);
  }

  get repeat(): Repeat {
    return this.instruction.repeat;
  }

  /** The segment of the memory operand, or the one that stands for DS in an implicit access. */
  get segment(): number {
    return this.instruction.segment;
  }

  /** The address of the memory operand, from the registers as they are now. */
  address(): Address {
    return { segment: this.segment, offset: this.let(this.effectiveOffset().toSize(this.addressSize)) };
  }

  /** An address some bytes further on. */
  advance(address: Address, bytes: Int | number): Address {
    return { ...address, offset: this.let(address.offset.add(bytes).toSize(this.addressSize)) };
  }

  /** A general or MMX register, an integer in memory, an immediate or a fixed number. */
  read(operand: Operand): Int {
    const decoded = operand as DecodedOperand;
    const { kind, size } = operand;
    switch (kind) {
      case "register":
        return decoded.fixed ? this.readRegister(decoded.register, size) : this.readEncodedRegister(decoded);
      case "mmx":
        return this.let(load(U64, 0, this.mmxAddress(decoded)).toSize(size));
      case "memory":
        return this.loadInteger(this.address(), size);
      case "immediate":
        return decoded.fixed ? i32(operand.number) : this.encodedImmediate(decoded);
      case "number":
        return i32(operand.number);
      case "xmm":
        throw new TypeError("An XMM register is read with readVector.");
    }
  }

  /** Reads an operand that the instruction goes on to write. That `write` then cannot fault, and must happen. */
  readForUpdate(operand: Operand): Int {
    if (operand.kind !== "memory") return this.read(operand);
    this.updated = this.memory.beginUpdate(this.address(), operand.size);
    return this.let(load(integerCell(operand.size), 0, this.updated));
  }

  /** Writes the low bytes of an i32 or an i64. An MMX register is written whole. */
  write(operand: Operand, value: Int): void {
    const decoded = operand as DecodedOperand;
    const { kind, size } = operand;
    if (kind === "register" && decoded.fixed) {
      this.writeRegister(decoded.register, size, value);
    } else if (kind === "register") {
      this.writeEncodedRegister(decoded, value);
    } else if (kind === "mmx") {
      // Intel SDM vol. 3A, §13.2: the exponent of the x87 register becomes all ones.
      this.store(U64, 0, value.toI64(), this.mmxAddress(decoded));
      this.store(U16, 8, 0xffff, this.mmxAddress(decoded));
    } else if (kind !== "memory") {
      throw new TypeError(`An operand of the kind "${kind}" is not written as an integer.`);
    } else if (this.updated) {
      this.store(integerCell(size), 0, size === 8 ? value.toI64() : value.toI32(), this.updated);
      this.memory.finishUpdate(this.updated);
    } else {
      this.storeInteger(this.address(), size, value);
    }
  }

  /** A whole XMM register; or 4, 8 or 16 bytes of memory, with zeros above them. */
  readVector(operand: Operand): Value {
    const decoded = operand as DecodedOperand;
    if (operand.kind === "xmm")
      return decoded.fixed ? this.registers.readXmm(decoded.register) : this.readEncodedXmm(decoded);
    return this.memory.load(this.address(), VECTOR_CELLS[operand.size], operand.size, this.mustAlign(operand));
  }

  /** A whole XMM register, or 16 bytes of memory. Fewer bytes go to memory with `write`. */
  writeVector(operand: Operand, value: Value): void {
    const decoded = operand as DecodedOperand;
    if (operand.kind !== "xmm") this.memory.store(this.address(), V128, 16, value, this.mustAlign(operand));
    else if (decoded.fixed) this.registers.writeXmm(decoded.register, value);
    else this.writeEncodedXmm(decoded, value);
  }

  /** A general register that the instruction names implicitly. */
  readRegister(register: number, size: number, highByte: boolean = false): Int {
    return this.registers.read(register, size, highByte);
  }

  writeRegister(register: number, size: number, value: Int, highByte: boolean = false): void {
    this.registers.write(register, size, value, highByte);
  }

  loadInteger(address: Address, size: number): Int {
    return this.memory.load(address, integerCell(size), size);
  }

  storeInteger(address: Address, size: number, value: Int): void {
    this.memory.store(address, integerCell(size), size, size === 8 ? value.toI64() : value.toI32());
  }

  /** The address so many bytes above the top of the stack. */
  stackAddress(bytes: Int | number): Address {
    const { stackSize } = this;
    const distance = typeof bytes === "number" ? bytes : bytes.toSize(Math.max(stackSize, 4));
    const top = this.registers.current(RSP).toSize(Math.max(stackSize, 4));
    return { segment: SS, offset: this.let(top.add(distance).toSize(stackSize)) };
  }

  setStackPointer({ offset }: Address): void {
    this.writeRegister(RSP, this.stackSize, offset);
  }

  push(value: Int, size: number = this.operandSize): void {
    const top = this.stackAddress(-size);
    this.storeInteger(top, size, value);
    this.setStackPointer(top);
  }

  /**
   * The target that a displacement, a register or memory gives, or one that was popped. It raises #GP, if `condition`
   * holds, for a target that is not canonical or lies past the limit of CS.
   */
  target(from: Operand | Int, condition?: Int): Target {
    const isRelative = "kind" in from && from.kind === "immediate";
    if (isRelative && !isSegmented(this.mode) && this.operandSize > 2) return this.relativeTarget(from);
    const value = "kind" in from ? this.read(from) : from;
    const ip = this.let((isRelative ? this.nextIp().add(value.toI64()).toSize(this.operandSize) : value).toI64());
    const limit = load(U32, segmentField(CS, SEGMENT.limit)).toI64();
    const isBad = this.is64Bit ? ip.shl(16).shrS(16).ne(ip) : isSegmented(this.mode) ? ip.gtU(limit) : undefined;
    if (isBad) this.raiseIf(condition ? isBad.and(condition) : isBad, VECTOR.GP);
    return { ip };
  }

  /** This instruction again, for the next part of a repeated one. */
  ownTarget(): Target {
    return { ip: this.ip() };
  }

  /** Goes there once the instruction is done, if the condition then holds. */
  jump(target: Target, condition?: Int): void {
    this.transfer = { target, condition };
  }

  /** Lets the engine look at a changed mode or a waiting interrupt before the next instruction. It needs a `flow`. */
  leaveIf(condition: Int): void {
    this.jump({ ip: this.nextIp(), leaves: true }, condition);
  }

  /** Raises a fault, with an error code of zero where it has one. */
  raise(vector: number): void {
    if (this.canRetreat) this.retreatIf(i32(1));
    else this.call(raiseFault, ...this.site(i32(vector)));
    this.unreachable();
  }

  raiseIf(condition: Int, vector: number): void {
    if (condition.constant === 0) return;
    if (this.canRetreat) this.retreatIf(condition);
    else this.ifUnlikely(condition, () => this.raise(vector));
  }

  /** Leaves for a handler of the interpreter, which runs this instruction from its start. It needs `canRetreat`. */
  retreatIf(_condition: Int): void {
    throw new TypeError("A handler cannot retreat.");
  }

  /** A pointer for an access, from a look-up in the TLB that it shares with its neighbours, if it can. */
  shareLookUp(_linear: Int, _access: number): Int | undefined {
    return undefined;
  }

  /** The instruction has done something that it must not do twice. */
  noteEffect(): void {
    this.canRetreat = false;
  }

  override call<Parameters extends readonly ValueType[], Result extends ResultType>(
    callee: Callable<Parameters, Result>,
    ...values: Arguments<Parameters>
  ): Returned<Result> {
    this.noteEffect();
    return super.call(callee, ...values);
  }

  /** Calls a helper that may fault, and may read or change any state. In nested code, commit the flags before it. */
  callSystem<Parameters extends readonly ValueType[], Result extends ResultType>(
    callee: Callable<Parameters, Result>,
    ...values: Arguments<Parameters>
  ): Returned<Result> {
    this.flags.commit();
    this.registers.save();
    this.store(U32, RUN.siteOffset, this.siteOffset());
    this.store(U32, RUN.siteCount, this.siteCount());
    const result = this.call(callee, ...values);
    this.flags.forget();
    this.registers.cached = this.facts = 0;
    return result;
  }

  /** Emits a check, unless the code before has made it. */
  once(fact: number, check: () => void): void {
    if (!(this.facts & fact)) check();
    this.facts |= fact;
  }

  /** The arguments that tell a slow path the precise state. */
  site(detail: Int = i32(0)): Site {
    this.registers.save();
    return [this.siteOffset(), this.siteCount().shl(COUNT_SHIFT).or(detail), ...this.flags.handOver()];
  }

  /** Emits one instruction, but for the transfer that it returns. */
  protected emitInstruction(instruction: Instruction): Transfer | undefined {
    const { row } = instruction.form;
    this.instruction = instruction;
    this.transfer = this.updated = undefined;
    this.releaseTemporaries(this.flags.liveValues());
    if (instruction.probe) this.countHit();
    if (row.privileged) this.raiseIf(load(U32, STATE.cpl), VECTOR.GP);
    if (row.flow === "system") this.store(U64, STATE.rip, this.nextIp());
    row.semantics(this, ...instruction.operands);
    return this.transfer;
  }

  /** What follows may be reached from anywhere. */
  protected forgetState(): void {
    this.flags.known = STORED_FLAGS;
    this.registers.cached = this.facts = 0;
  }

  /** A displacement in code whose segment cannot refuse it. */
  protected relativeTarget(displacement: Operand): Target {
    return { ip: this.wrapIp(this.nextIp().add(this.read(displacement).toI64())) };
  }

  /** Outside 64-bit code the instruction pointer has 32 bits. */
  protected wrapIp(ip: Int): Int {
    return this.is64Bit ? ip : ip.toI32().toI64();
  }

  protected immediateConstant({ size, value }: DecodedOperand): Int {
    return constant(size === 8 ? "i64" : "i32", value);
  }

  protected override beforeNesting(): void {
    this.registers.save();
  }

  protected override nested(body: () => void, repeats: boolean): void {
    const { facts } = this;
    const { cached, defersStores } = this.registers;
    this.registers.defersStores = false;
    // What a loop's body makes stale would be stale at the start of its next turn.
    if (repeats) this.registers.cached = this.facts = 0;
    if (repeats) this.noteEffect();
    this.flags.nested(body, repeats);
    this.registers.defersStores = defersStores;
    this.registers.cached &= repeats ? 0 : cached;
    this.facts &= repeats ? 0 : facts;
  }

  private countHit(): void {
    const remaining = this.let(load(U32, 0, this.probe()));
    this.ifUnlikely(remaining.isZero(), () => {
      this.call(stopAtBreakpoint, ...this.site());
      this.unreachable();
    });
    this.store(U32, 0, remaining.sub(1), this.probe());
  }

  private mustAlign(operand: Operand): boolean {
    return operand.size === 16 && !this.instruction.form.row.unaligned;
  }
}
