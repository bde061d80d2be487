import type { Core } from "../engine/core.js";
import { ACCESS } from "./access.js";
import { NO_STORAGE } from "./physical-pages.js";

/** The part of an access that lies in one page. */
interface Piece {
  length: number;
  storage: number;
  physical: number;
}

/** For the few bytes of an access, a loop is far quicker than `copyWithin`, which calls into the runtime. */
function copyFew(bytes: Uint8Array, target: number, source: number, length: number): void {
  for (let index = 0; index < length; index++) bytes[target + index] = bytes[source + index];
}

/** An access of up to a page, resolved before any byte moves, so that it happens whole or not at all. */
export class Span {
  private readonly core: Core;
  private readonly first: Piece = { length: 0, storage: 0, physical: 0 };
  private readonly second: Piece = { length: 0, storage: 0, physical: 0 };

  constructor(core: Core) {
    this.core = core;
  }

  /** Where all of it lies in storage, or `NO_STORAGE`. */
  get storage(): number {
    return this.second.length === 0 ? this.first.storage : NO_STORAGE;
  }

  get usesBus(): boolean {
    return this.first.storage === NO_STORAGE || (this.second.length > 0 && this.second.storage === NO_STORAGE);
  }

  /**
   * Throws the fault that the access raises. For a write, it drops the decoded code that would change.
   * @param wraps - Linear addresses have 32 bits.
   * @returns Whether there was such code.
   */
  resolve(low: number, high: number, length: number, access: number, wraps: boolean): boolean {
    const { first, second } = this;
    first.length = Math.min(length, 0x1000 - (low & 0xfff));
    second.length = length - first.length;
    this.resolvePiece(first, low, high, access);
    if (second.length > 0) {
      const next = (low + first.length) | 0;
      this.resolvePiece(second, next, next === 0 && !wraps ? (high + 1) | 0 : high, access);
    }
    if (!(access & ACCESS.WRITE)) return false;
    const hitsCode = this.prepareWrite(first);
    return this.prepareWrite(second) || hitsCode;
  }

  /** Calls back for each piece that goes over the bus. */
  forEachOnBus(visit: (physical: number, length: number) => void): void {
    for (const { length, storage, physical } of [this.first, this.second])
      if (length > 0 && storage === NO_STORAGE) visit(physical, length);
  }

  /** Copies the bytes to this offset in linear memory. */
  read(target: number): void {
    this.readPiece(this.first, target);
    this.readPiece(this.second, target + this.first.length);
  }

  write(source: number): void {
    this.writePiece(this.first, source);
    this.writePiece(this.second, source + this.first.length);
  }

  private resolvePiece(piece: Piece, low: number, high: number, access: number): void {
    const { mmu } = this.core;
    piece.storage = mmu.resolve(low, high, access);
    piece.physical = mmu.physical;
  }

  private prepareWrite({ length, storage }: Piece): boolean {
    return length > 0 && storage !== NO_STORAGE && this.core.pages.prepareWrite(storage, length);
  }

  private readPiece({ length, storage, physical }: Piece, target: number): void {
    const { bytes } = this.core.state;
    if (length === 0) return;
    if (storage === NO_STORAGE) this.core.host.memory.read(physical, bytes.subarray(target, target + length));
    else copyFew(bytes, target, storage, length);
  }

  private writePiece({ length, storage, physical }: Piece, source: number): void {
    const { bytes } = this.core.state;
    if (length === 0) return;
    if (storage === NO_STORAGE) this.core.host.memory.write(physical, bytes.subarray(source, source + length));
    else copyFew(bytes, storage, source, length);
  }
}
