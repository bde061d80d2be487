import type { Fields, StateOf } from "./fields.js";

/** The pass of an ordinary save, and the last pass of a live one. Live passes count from 0. */
export const FINAL_PASS = 0xffffffff;

/**
 * A unit's opinion after a live pass. `again`: too much is left for a short pause. `ready`: the guest may be paused.
 * `done`: the same, and this unit sits out any further live passes.
 */
export type Vote = "again" | "ready" | "done";

/** One named part of a saved state, with the callbacks that save and load it. Any callback may be asynchronous. */
export interface Unit {
  /** 1 to 47 printable ASCII characters. */
  readonly name: string;
  /** Tells units of the same name apart. The default is 0. */
  readonly instance?: number;
  /** The version of the data that `save` writes. A stored unit of a later version is refused. */
  readonly version: number;
  /** The earliest version that `load` reads. By default it reads all. */
  readonly oldestVersion?: number;
  /** Whether a state without this unit may be loaded. By default it is refused. */
  readonly optional?: boolean;
  /**
   * Lets `load` start before the whole unit is in memory, so that it can be of any size; `load` then has to call
   * {@link UnitReader.prefetch}. Other units hold up to 256 MiB, and `load` sees them only once their checksum is good.
   */
  readonly streamed?: boolean;
  /** Roughly how much the unit writes. It only weights the progress of a save. */
  readonly expectedBytes?: number;

  prepareSave?(): void | Promise<void>;
  /** Writes the unit while the guest is paused. */
  save?(writer: UnitWriter): void | Promise<void>;
  /** Ends a save, live or not, for every unit that it had begun to prepare. `error` is set if the save failed. */
  saveDone?(error: Error | undefined): void | Promise<void>;

  prepareLive?(): void | Promise<void>;
  /** Writes one pass while the guest runs. */
  saveLive?(writer: UnitWriter): void | Promise<void>;
  /** Asked after each live pass. Without it, the vote is `ready`. To give the save up, throw. */
  vote?(pass: number): Vote | Promise<Vote>;

  prepareLoad?(): void | Promise<void>;
  /** Reads exactly what was written, once for each stored pass. */
  load?(reader: UnitReader): void | Promise<void>;
  /** Ends a load, after all units are in and the last checksum is checked. `error` is set if the load failed. */
  loadDone?(error: Error | undefined): void | Promise<void>;
}

/** Where a part of a machine hands in its units. */
export interface UnitRegistry {
  /**
   * Units are saved, and so loaded, in the order of registration.
   * @param order - `before` names a unit that this one must precede.
   * @returns A function that deregisters the unit.
   */
  register(unit: Unit, order?: { before?: string }): () => void;
}

/** Writes a unit's values, little-endian and without tags. A value that does not fit its type is refused. */
export interface UnitWriter {
  /** 0, 1, … while the guest runs, and then {@link FINAL_PASS}. */
  readonly pass: number;
  bool(value: boolean): void;
  u8(value: number): void;
  s8(value: number): void;
  u16(value: number): void;
  s16(value: number): void;
  u32(value: number): void;
  s32(value: number): void;
  u64(value: bigint): void;
  s64(value: bigint): void;
  u128(value: bigint): void;
  s128(value: bigint): void;
  f32(value: number): void;
  f64(value: number): void;
  /** A guest-physical address, in 8 bytes. */
  guestAddress(value: bigint): void;
  /** A pointer or register of the guest, in 8 bytes. */
  guestPointer(value: bigint): void;
  /** A 32-bit length, then up to 1 MiB of UTF-8. */
  string(value: string): void;
  /** The bytes, without a length. They are copied before the call returns. */
  bytes(source: Uint8Array): void;
  /** The fields in order, between VirtualBox's two struct markers unless `markers` is false. */
  struct<const F extends Fields>(fields: F, value: StateOf<F>, options?: { markers?: boolean }): void;
  /**
   * Waits until the sink has taken the output so far, heeds cancellation and, in a live pass, lets the guest run.
   * A large unit calls it after every megabyte or so, and memory stays bounded.
   * @param progress - How much of this unit is written, from 0 to 1.
   */
  drain(progress?: number): Promise<void>;
  /** Refuses the save with an error that names this unit. */
  fail(problem: string): never;
}

/** Reads a unit's values in the order in which they were written. */
export interface UnitReader {
  readonly name: string;
  readonly instance: number;
  /** The version that the data was written in. */
  readonly version: number;
  /** 0, 1, … or {@link FINAL_PASS}. */
  readonly pass: number;
  /** How many bytes of the unit have been read or skipped. */
  readonly position: number;
  /** How many bytes can be read without a further {@link prefetch}. */
  readonly available: number;
  bool(): boolean;
  u8(): number;
  s8(): number;
  u16(): number;
  s16(): number;
  u32(): number;
  s32(): number;
  u64(): bigint;
  s64(): bigint;
  u128(): bigint;
  s128(): bigint;
  f32(): number;
  f64(): number;
  /** A guest-physical address, in the 4 or 8 bytes that the file's header states. */
  guestAddress(): bigint;
  /** A pointer or register of the guest, in the 4 or 8 bytes that the file's header states. */
  guestPointer(): bigint;
  /** Format 1.1 does not state the size of a guest pointer. This sets it, from 8, for the rest of the file. */
  setGuestPointerSize(size: 4 | 8): void;
  /** @param maxBytes - A longer string is refused. The default is 1 MiB. */
  string(maxBytes?: number): string;
  /** The next `length` bytes in a new array, which is allocated only if they are there. */
  bytes(length: number): Uint8Array;
  /** Fills `target` with the next bytes. */
  bytesInto(target: Uint8Array): void;
  /** Up to `length` of the next bytes, which stay unread. */
  peek(length: number): Uint8Array;
  struct<const F extends Fields>(fields: F, options?: { markers?: boolean }): StateOf<F>;
  skip(length: number): void;
  /** Declares that the rest of the unit is not wanted. Its checksum is still checked. */
  skipToEnd(): void;
  /**
   * Waits until `length` bytes are {@link available}, or the unit ends. Without a length, it fetches all the rest, up
   * to 256 MiB, and checks the checksum.
   * @returns Whether anything is left to read.
   */
  prefetch(length?: number): Promise<boolean>;
  /** Refuses the state with an error that names this unit and the offset. */
  fail(problem: string): never;
}
