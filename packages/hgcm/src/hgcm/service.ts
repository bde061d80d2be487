/** A function call from the guest. Asking for a parameter that is absent, or of another kind, throws an `HgcmError`. */
export interface HgcmCall {
  readonly function: number;
  /** Who in the guest calls: `VMMDEV_REQUESTOR_…` bits, which the guest's driver sets. */
  readonly requestor: number;
  readonly parameterCount: number;
  /** Throws an `HgcmError` unless the parameters are exactly these. Call it before the function has any effect. */
  expect(...kinds: ("u32" | "u64" | "buffer")[]): void;
  getU32(index: number): number;
  getU64(index: number): bigint;
  /** A copy of a buffer, or of up to `maxLength` bytes from its start. */
  getBytes(index: number, maxLength?: number): Uint8Array;
  /** The size of a buffer. */
  sizeOf(index: number): number;
  setU32(index: number, value: number): void;
  setU64(index: number, value: bigint): void;
  /** Fills the start of a buffer when the call ends, until when the bytes must not change. Throws `VERR_BUFFER_OVERFLOW` if it is too small. */
  setBytes(index: number, bytes: Uint8Array): void;
  /** Ends a call that waits. It does nothing if the call has ended or was cancelled. */
  complete(status: number): void;
}

/**
 * How a call goes on.
 * - A status, or nothing for success: it has ended.
 * - A promise of that: the host works on it. A save waits for it, and so does a guest on the virtual clock.
 * - `"wait"`: it waits, for as long as it takes, for {@link HgcmCall.complete}. After a resume it is made again.
 */
export type HgcmOutcome = number | void | Promise<number | void> | "wait";

/** A service's side of one client in the guest. */
export interface HgcmConnection {
  /** An `HgcmError` that it throws gives the call's status. Any other error is logged, and the call fails. */
  call(call: HgcmCall): HgcmOutcome;
  /** The guest no longer waits for this call. */
  cancel?(call: HgcmCall): void;
  /** The client has gone, or the machine was reset or has ended. Its calls were cancelled before. */
  disconnect?(): void;
  /** What `connect` gets in a resumed machine: anything that JSON can hold. */
  save?(): unknown;
}

/** Functions of the host that a guest can call. An instance serves one machine. */
export interface HgcmService {
  /** What the guest connects to: up to 127 bytes of UTF-8. */
  readonly name: string;
  /**
   * To refuse a client, throw an `HgcmError`.
   * @param saved - In a resumed machine, what the connection saved. It comes from a file, so check it.
   */
  connect(saved?: unknown): HgcmConnection;
  /** What `restore` gets in a resumed machine: anything that JSON can hold. */
  save?(): unknown;
  /** Called before the saved clients connect again. To refuse the state, throw. */
  restore?(saved: unknown): void;
  /** The machine was reset, and all clients are gone. */
  reset?(): void;
  /** The machine has ended. */
  close?(): void;
}
