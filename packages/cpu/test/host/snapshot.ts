import { GENERAL_REGISTERS, SEGMENT_REGISTERS } from "@vm/pdm";
import { WINDOW, WINDOW_BYTES } from "./address-space.js";

export const SNAPSHOT_BYTES = 704 + WINDOW_BYTES;

/** Offsets in an FXSAVE image. The x87 registers are in stack order, 16 bytes apart, as the XMM registers are. */
export const FXSAVE = { control: 0, status: 2, tags: 4, opcode: 6, mxcsr: 24, mxcsrMask: 28, st: 32, xmm: 160 };

/** The user-mode state before a run, or at the exception that ends it. It is `struct snapshot` of runner.c. */
export class Snapshot {
  constructor(readonly bytes: Buffer = Buffer.alloc(SNAPSHOT_BYTES)) {}

  register(number: number) {
    return this.bytes.readBigUInt64LE(8 * number);
  }
  setRegister(number: number, value: bigint | number) {
    this.bytes.writeBigUInt64LE(BigInt.asUintN(64, BigInt(value)), 8 * number);
  }
  selector(segment: number) {
    return this.bytes.readUInt16LE(160 + 2 * segment);
  }
  setSelector(segment: number, value: number) {
    this.bytes.writeUInt16LE(value, 160 + 2 * segment);
  }
  get rip() {
    return this.register(16);
  }
  set rip(value: bigint) {
    this.setRegister(16, value);
  }
  get flags() {
    return this.bytes.readUInt32LE(136);
  }
  set flags(value: number) {
    this.bytes.writeUInt32LE(value >>> 0, 136);
  }
  get faultAddress() {
    return this.register(18);
  }
  set faultAddress(value: bigint) {
    this.setRegister(18, value);
  }
  /** Code that does not fault ends at an INT3, with vector 3. */
  get vector() {
    return this.bytes.readUInt32LE(152);
  }
  set vector(value: number) {
    this.bytes.writeUInt32LE(value, 152);
  }
  get errorCode() {
    return this.bytes.readUInt32LE(156);
  }
  set errorCode(value: number) {
    this.bytes.writeUInt32LE(value, 156);
  }
  /** Covers the writable bytes outside the window. */
  get outsideChecksum() {
    return this.bytes.readUInt32LE(172);
  }
  set outsideChecksum(value: number) {
    this.bytes.writeUInt32LE(value >>> 0, 172);
  }
  get fxsave() {
    return this.bytes.subarray(192, 704);
  }
  get memory() {
    return this.bytes.subarray(704);
  }

  /** The ten bytes of ST(i). */
  st(index: number) {
    return this.fxsave.subarray(FXSAVE.st + 16 * index, FXSAVE.st + 16 * index + 10);
  }
  xmm(index: number) {
    return this.fxsave.subarray(FXSAVE.xmm + 16 * index, FXSAVE.xmm + 16 * index + 16);
  }
  /** Bytes at a linear address, cut off where the window ends. */
  at(address: number, size: number) {
    const start = address < WINDOW ? WINDOW_BYTES : address - WINDOW;
    return this.memory.subarray(start, start + size);
  }

  clone() {
    return new Snapshot(Buffer.from(this.bytes));
  }

  /** Every field by name, in hexadecimal, most significant digit first. */
  fields() {
    const { bytes, fxsave } = this;
    const fields: Record<string, string> = {};
    const add = (name: string, from: Buffer, offset = 0, size = from.length) => {
      fields[name] = Buffer.from(from.subarray(offset, offset + size))
        .reverse()
        .toString("hex");
    };
    [...GENERAL_REGISTERS, "rip", "rflags", "cr2"].forEach((name, index) => add(name, bytes, 8 * index, 8));
    add("vector", bytes, 152, 1);
    add("error", bytes, 156, 4);
    SEGMENT_REGISTERS.slice(0, 6).forEach((name, index) => add(name, bytes, 160 + 2 * index, 2));
    add("outside", bytes, 172, 4);
    add("fcw", fxsave, FXSAVE.control, 2);
    add("fsw", fxsave, FXSAVE.status, 2);
    add("ftw", fxsave, FXSAVE.tags, 1);
    add("mxcsr", fxsave, FXSAVE.mxcsr, 4);
    for (let index = 0; index < 8; index++) add(`st${index}`, this.st(index));
    for (let index = 0; index < 16; index++) add(`xmm${index}`, this.xmm(index));
    for (let at = WINDOW; at < WINDOW + WINDOW_BYTES; at += 16) add(`[${at.toString(16)}]`, this.at(at, 16));
    return fields;
  }
}

/** A page of code, and the states to run it from. */
export interface Job {
  code: Buffer;
  inputs: Snapshot[];
}
