import { CS, DS, ES, FS, GS, RBP, RBX, RDI, RSI, RSP, SS } from "../state/architecture.js";
import { MODE } from "../state/mode.js";
import { NEXT_IP, NO_REGISTER, type DecodedOperand, type Instruction, type Repeat } from "./instruction.js";
import { ANY_PREFIX, buildOpcodeMap, ESCAPE, NO_PREFIX, parseRow, type Form } from "./opcode-map.js";
import type { OperandCode } from "./operand-code.js";
import type { Row } from "./row.js";

export const MAX_INSTRUCTION_LENGTH = 15;

/** `incomplete`: it goes on past the bytes given. `undefined` raises #UD, and `too-long` #GP. */
export type DecodeFailure = "incomplete" | "undefined" | "too-long";

const REX = { W: 8, R: 4, X: 2, B: 1 };
/** By byte: the segment that it names as a prefix, if any. */
const SEGMENT_PREFIXES = new Int8Array(256).fill(NO_REGISTER);
Object.assign(SEGMENT_PREFIXES, { 0x26: ES, 0x2e: CS, 0x36: SS, 0x3e: DS, 0x64: FS, 0x65: GS });

// Intel SDM vol. 2A, table 2-1.
const BASES_16 = [RBX, RBX, RBP, RBP, RSI, RDI, RBP, RBX];
const INDEXES_16 = [RSI, RDI, RSI, RDI, NO_REGISTER, NO_REGISTER, NO_REGISTER, NO_REGISTER];

/** Turns bytes into rows of the table with their operands. Its fields hold the instruction being decoded. */
export class Decoder {
  readonly forms: readonly Form[];
  private readonly map: readonly (readonly Form[])[];
  private bytes: Uint8Array = new Uint8Array();
  private position = 0;
  private mode = 0;
  private rex = 0;
  private lock = false;
  private repeatPrefix = NO_PREFIX;
  private operandSizePrefix = false;
  private addressSizePrefix = false;
  private segmentPrefix = NO_REGISTER;
  private opcode = 0;
  private modRm = 0;
  private inMemory = false;
  private operandSize = 0;
  private addressSize = 0;
  private base = NO_REGISTER;
  private index = NO_REGISTER;
  private scale = 0;
  private displacement: number | bigint = 0;
  private registerCount = 0;
  private immediateCount = 0;

  constructor(rows: readonly Row[]) {
    this.forms = rows.map(parseRow);
    this.map = buildOpcodeMap(this.forms);
  }

  /** Decodes the instruction at `start`. Bytes from `end` on do not count. */
  decode(bytes: Uint8Array, start: number, end: number, mode: number): Instruction | DecodeFailure {
    this.bytes = bytes;
    this.position = start;
    this.mode = mode;
    this.readPrefixes(start + MAX_INSTRUCTION_LENGTH);
    const form = this.readForm();
    const instruction = form && this.readOperands(form, start);
    if (this.position > end && end - start < MAX_INSTRUCTION_LENGTH) return "incomplete";
    if (this.position - start > MAX_INSTRUCTION_LENGTH) return "too-long";
    if (!instruction || (form.row.protectedOnly && mode & MODE.REAL_ADDRESSING)) return "undefined";
    return this.lock && !(form.row.lockable && this.inMemory) ? "undefined" : instruction;
  }

  private byte(): number {
    return this.bytes[this.position++] ?? 0;
  }

  private signed(size: number): number {
    let value = 0;
    for (let shift = 0; shift < 8 * size; shift += 8) value |= this.byte() << shift;
    return (value << (32 - 8 * size)) >> (32 - 8 * size);
  }

  private constant(size: number): number | bigint {
    return size < 8 ? this.signed(size) : BigInt(this.signed(4) >>> 0) | (BigInt(this.signed(4)) << 32n);
  }

  /** Reads up to and including the first byte of the opcode. */
  private readPrefixes(limit: number): void {
    const is64 = (this.mode & MODE.CODE_64) !== 0;
    this.rex = 0;
    this.lock = this.operandSizePrefix = this.addressSizePrefix = false;
    this.repeatPrefix = NO_PREFIX;
    this.segmentPrefix = NO_REGISTER;
    while (this.position <= limit) {
      const byte = (this.opcode = this.byte());
      if (is64 && (byte & 0xf0) === 0x40) {
        this.rex = byte;
        continue;
      }
      if (byte === 0x66) this.operandSizePrefix = true;
      else if (byte === 0x67) this.addressSizePrefix = true;
      else if (byte === 0xf0) this.lock = true;
      else if (byte === 0xf2 || byte === 0xf3) this.repeatPrefix = byte;
      else {
        const segment = SEGMENT_PREFIXES[byte];
        if (segment === NO_REGISTER) return;
        if (!is64 || segment >= FS) this.segmentPrefix = segment;
      }
      // REX counts only right before the opcode.
      this.rex = 0;
    }
  }

  private readForm(): Form | undefined {
    if (this.opcode === 0x0f) {
      const second = this.byte();
      if (second === 0x38) this.opcode = ESCAPE["0F38"] + this.byte();
      else if (second === 0x3a) this.opcode = ESCAPE["0F3A"] + this.byte();
      else this.opcode = ESCAPE["0F"] + second;
    }
    const forms = this.map[this.opcode];
    const modRm = (this.modRm = forms.length > 0 && forms[0].hasModRm ? this.byte() : 0);
    const prefix = this.repeatPrefix || (this.operandSizePrefix ? 0x66 : NO_PREFIX);
    const excluded = this.mode & MODE.CODE_64 ? "legacy" : "64-bit";
    for (let index = 0; index < forms.length; index++) {
      const form = forms[index];
      const { row } = form;
      if (form.prefix !== ANY_PREFIX && form.prefix !== prefix) continue;
      if ((modRm & form.modRmMask) !== form.modRmValue || row.only === excluded) continue;
      if (row.withoutRexB && this.rex & REX.B) continue;
      this.inMemory = form.hasModRm && modRm < 0xc0 && !row.ignoresMod;
      if (this.inMemory ? form.allowsMemory : form.allowsRegister) return form;
    }
    return undefined;
  }

  private readOperands(form: Form, start: number): Instruction {
    this.chooseSizes(form);
    this.base = this.index = NO_REGISTER;
    this.scale = this.displacement = this.registerCount = this.immediateCount = 0;
    if (this.inMemory && this.addressSize === 2) this.readAddress16();
    else if (this.inMemory) this.readAddress();
    const operands = new Array<DecodedOperand>(form.operands.length);
    for (let index = 0; index < operands.length; index++)
      operands[index] = this.readOperand(form.operands[index], form.row);

    const usualSegment = this.base === RSP || this.base === RBP ? SS : DS;
    let repeat: Repeat = "none";
    if (form.row.repeatable && this.repeatPrefix) repeat = this.repeatPrefix === 0xf3 ? "rep" : "repne";
    return {
      form,
      length: this.position - start,
      operandSize: this.operandSize,
      addressSize: this.addressSize,
      repeat,
      segment: this.segmentPrefix === NO_REGISTER ? usualSegment : this.segmentPrefix,
      x87Opcode: ((this.opcode & 7) << 8) | this.modRm,
      operands,
      base: this.base,
      index: this.index,
      scale: this.scale,
      displacement: this.displacement,
      probe: 0,
    };
  }

  private chooseSizes({ prefix, row }: Form): void {
    const toggled = this.operandSizePrefix && prefix !== 0x66;
    if (this.mode & MODE.CODE_64) {
      this.addressSize = this.addressSizePrefix ? 4 : 8;
      if (this.rex & REX.W || row.size64 === "forced") this.operandSize = 8;
      else this.operandSize = toggled ? 2 : row.size64 ? 8 : 4;
    } else {
      const is32 = (this.mode & MODE.CODE_32) !== 0;
      this.addressSize = is32 !== this.addressSizePrefix ? 4 : 2;
      this.operandSize = is32 !== toggled ? 4 : 2;
    }
  }

  private readAddress16(): void {
    const mod = this.modRm >> 6;
    const rm = this.modRm & 7;
    const absolute = mod === 0 && rm === 6;
    this.base = absolute ? NO_REGISTER : BASES_16[rm];
    this.index = INDEXES_16[rm];
    if (absolute || mod > 0) this.displacement = this.signed(mod === 1 ? 1 : 2);
  }

  // Intel SDM vol. 2A, tables 2-2 and 2-3, and §2.2.1.
  private readAddress(): void {
    const mod = this.modRm >> 6;
    let base = this.modRm & 7;
    const hasSib = base === 4;
    if (hasSib) {
      const sib = this.byte();
      const index = ((sib >> 3) & 7) | (this.rex & REX.X ? 8 : 0);
      this.index = index === RSP ? NO_REGISTER : index;
      this.scale = sib >> 6;
      base = sib & 7;
    }
    const noBase = mod === 0 && base === 5;
    if (!noBase) this.base = base | (this.rex & REX.B ? 8 : 0);
    else if (!hasSib && this.mode & MODE.CODE_64) this.base = NEXT_IP;
    if (noBase || mod > 0) this.displacement = this.signed(mod === 1 ? 1 : 4);
  }

  private readOperand(code: OperandCode, row: Row): DecodedOperand {
    const { source } = code;
    let { kind } = code;
    let size = code.size(this.operandSize);
    let register = code.fixed;
    let fixed = source === "fixed";
    let value: number | bigint = 0;
    let slot = 0;
    let highByte = false;
    if (source === "immediate") {
      value = this.constant(code.memorySize!(this.operandSize));
      if (size < 4) value = Number(value) & (size === 1 ? 0xff : 0xffff);
      fixed = row.constantImmediate === true;
      slot = this.immediateCount++;
    } else if (source === "offset") {
      this.displacement = this.constant(this.addressSize);
    } else if (source === "rm" && this.inMemory) {
      kind = "memory";
      size = code.memorySize!(this.operandSize);
    } else if (!fixed) {
      const field = source === "reg" ? this.modRm >> 3 : source === "rm" ? this.modRm : this.opcode;
      const extensible = kind !== "mmx" && !(kind === "number" && source === "rm");
      register = (field & 7) | (extensible && this.rex & (source === "reg" ? REX.R : REX.B) ? 8 : 0);
      highByte = kind === "register" && size === 1 && this.rex === 0 && register >= 4;
      if (highByte) register -= 4;
      if (kind !== "number") slot = this.registerCount++;
    }
    const number = kind === "number" ? register : kind === "immediate" && fixed ? Number(value) : -1;
    return { kind, size, number, register, highByte, fixed, value, slot };
  }
}
