import { SavedStateError, type SavedStateErrorCode } from "../errors.js";
import { expand } from "../format/lzf.js";
import type { Input } from "../io/input.js";
import { UNIT_ENDED, type Piece, type StoredUnit } from "./container.js";

/** The most of one unit that is held at a time, once expanded. */
export const MAX_BUFFERED_BYTES = 256 * 2 ** 20;
/** These bound what wasteful records can make a reader hold. No real writer comes near them. */
const MAX_BUFFERED_PIECES = 2 ** 20;
const MAX_BUFFERED_STORED_BYTES = 2 * MAX_BUFFERED_BYTES;

/**
 * The bytes of one occurrence of a unit. Records are queued as they are stored and expanded only when they are read,
 * so memory follows the bytes that really arrived, never a length that the file claims.
 */
export class UnitData {
  /** How many bytes have been read or skipped. */
  position = 0;
  available = 0;
  /** Whether the unit's end has been fetched and checked. */
  ended = false;
  /** Whether the rest is unwanted. */
  abandoned = false;
  private readonly input: Input;
  private readonly unit: StoredUnit;
  private pieces: Piece[] = [];
  private pieceIndex = 0;
  private positionInPiece = 0;
  private recordOffset: number;
  /** Once the stream has failed, its position means nothing, so every later fetch fails in the same way. */
  private failure: Error | undefined;

  constructor(input: Input, unit: StoredUnit) {
    this.input = input;
    this.unit = unit;
    this.recordOffset = unit.offset;
  }

  /** Where in the stream the record is that was read last. */
  get offset(): number {
    return this.recordOffset;
  }

  /** Fetches until more than `length` bytes are there, so that a unit of just that length has its checksum checked. */
  async prefetch(length: number): Promise<boolean> {
    this.pieces = this.pieces.slice(this.pieceIndex);
    this.pieceIndex = 0;
    if (!this.abandoned) await this.parse(length, (piece) => this.enqueue(piece));
    return this.available > 0;
  }

  abandon(): void {
    this.abandoned = true;
    this.pieces = [];
    this.pieceIndex = this.available = 0;
  }

  /** Checks the rest of the unit without keeping or expanding it. */
  finish(): Promise<void> {
    this.abandon();
    return this.parse(Infinity, () => undefined);
  }

  require(length: number): void {
    if (!Number.isInteger(length) || length < 0) throw this.error("SSM_BAD_VALUE", `${length} is no length`);
    if (length <= this.available) return;
    const problem = `${length} bytes were asked for at byte ${this.position} of the data, and ${this.available} are`;
    if (this.ended || this.abandoned) throw this.error("SSM_READ_PAST_END", `${problem} left`);
    throw this.error("SSM_UNIT_FAILED", `${problem} fetched: await prefetch() first`);
  }

  /** Moves on by `length` bytes, and copies them to the start of `target` if there is one. */
  read(length: number, target?: Uint8Array): void {
    this.require(length);
    for (let done = 0; done < length;) {
      const piece = this.pieces[this.pieceIndex];
      const count = Math.min(length - done, piece.size - this.positionInPiece);
      this.recordOffset = piece.offset;
      if (target) this.copy(piece, count, target, done);
      done += count;
      this.positionInPiece += count;
      if (this.positionInPiece === piece.size) {
        this.pieceIndex++;
        this.positionInPiece = 0;
      }
    }
    this.position += length;
    this.available -= length;
  }

  peek(length: number): Uint8Array {
    const { position, available, pieceIndex, positionInPiece } = this;
    const bytes = new Uint8Array(Math.min(length, available));
    this.read(bytes.length, bytes);
    Object.assign(this, { position, available, pieceIndex, positionInPiece });
    return bytes;
  }

  error(code: SavedStateErrorCode, problem: string): SavedStateError {
    return new SavedStateError(code, problem, { unit: this.unit, offset: this.recordOffset });
  }

  private async parse(length: number, emit: (piece: Piece) => void): Promise<void> {
    if (this.failure) throw this.failure;
    try {
      while (!this.ended && this.available <= length) {
        const wanted = this.unit.parseRecord(emit);
        if (wanted === UNIT_ENDED) this.ended = true;
        else if (wanted > 0) await this.input.need(wanted);
      }
    } catch (error) {
      this.failure = error as Error;
      throw error;
    }
  }

  private enqueue(piece: Piece): void {
    this.pieces.push(piece);
    this.available += piece.size;
    const storedBytes = piece.offset - this.pieces[0].offset;
    if (
      this.available > MAX_BUFFERED_BYTES ||
      this.pieces.length > MAX_BUFFERED_PIECES ||
      storedBytes > MAX_BUFFERED_STORED_BYTES
    ) {
      throw this.input.error("SSM_UNIT_TOO_LARGE", "The unit is too large to be held in memory at once");
    }
  }

  private copy(piece: Piece, count: number, target: Uint8Array, at: number): void {
    if (piece.kind === "zeros") return void target.fill(0, at, at + count);
    const data = piece.kind === "raw" ? piece.stored : expand(piece.stored, piece.size);
    if (!data)
      throw this.error("SSM_MALFORMED", "The data is damaged: a compressed record does not expand to its size");
    if (count === piece.size) return target.set(data, at);
    if (piece.kind === "lzf") Object.assign(piece, { kind: "raw", stored: data.slice() });
    const start = this.positionInPiece;
    // A view costs more than copying a number's few bytes.
    if (count <= 8) for (let i = 0; i < count; i++) target[at + i] = data[start + i];
    else target.set(data.subarray(start, start + count), at);
  }
}
