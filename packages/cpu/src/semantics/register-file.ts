import { STATE } from "../state/layout.js";
import type { FunctionBuilder } from "../wasm/function-builder.js";
import { load, U64, V128 } from "../wasm/memory.js";
import { i64, type Int, type Value } from "../wasm/value.js";

const FIRST_XMM = 16;

function addressOf(slot: number): number {
  return slot < FIRST_XMM ? STATE.registers + 8 * slot : STATE.xmm + 16 * (slot - FIRST_XMM);
}

/**
 * The general and XMM registers, with a local each. Memory is brought up to date before every branch, so a fault, a
 * helper or an exit finds them there, and locals are only a cache.
 */
export class RegisterFile {
  /** A bit for each register whose local is valid at this point of the code. */
  cached = 0;
  /** Stores wait for `save`, which spares those that straight code overwrites. */
  defersStores = false;
  private unsaved = 0;
  private readonly code: FunctionBuilder;
  private readonly locals: (Value | undefined)[] = [];

  constructor(code: FunctionBuilder) {
    this.code = code;
  }

  /** The register's local, which changes with it. */
  current(register: number): Int {
    return this.fetch(register) as Int;
  }

  read(register: number, size: number, highByte: boolean = false): Int {
    return this.code.let(
      this.current(register)
        .shrU(highByte ? 8 : 0)
        .toSize(size),
    );
  }

  /** A write of four bytes clears the upper half. Narrower ones keep the rest. */
  write(register: number, size: number, value: Int, highByte: boolean = false): void {
    let whole = value.toSize(size).toI64();
    if (size < 4) {
      const shift = highByte ? 8 : 0;
      const rest = this.current(register).and(i64(~((size === 1 ? 0xff : 0xffff) << shift)));
      whole = rest.or(whole.shl(shift));
    }
    this.change(register, whole);
  }

  readXmm(register: number): Value {
    return this.code.let(this.fetch(FIRST_XMM + register));
  }

  writeXmm(register: number, value: Value): void {
    this.change(FIRST_XMM + register, value);
  }

  save(): void {
    for (; this.unsaved !== 0; this.unsaved &= this.unsaved - 1) {
      const slot = 31 - Math.clz32(this.unsaved & -this.unsaved);
      this.code.store(slot < FIRST_XMM ? U64 : V128, addressOf(slot), this.locals[slot]!);
    }
  }

  private change(slot: number, value: Value): void {
    this.assign(slot, value);
    this.unsaved |= 1 << slot;
    if (!this.defersStores) this.save();
  }

  private fetch(slot: number): Value {
    if (this.cached & (1 << slot)) return this.locals[slot]!;
    return this.assign(slot, load(slot < FIRST_XMM ? U64 : V128, addressOf(slot)));
  }

  private assign(slot: number, value: Value): Value {
    const local = (this.locals[slot] ??= this.code.local(value.type));
    this.code.set(local, value);
    this.cached |= 1 << slot;
    return local;
  }
}
