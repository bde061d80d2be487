/** How far a save, load or read has come. */
export interface Progress {
  /** Stored bytes written or read. */
  readonly bytes: number;
  /** From 0 to 1. A stream of unknown length has none until it ends. */
  readonly fraction: number | undefined;
}

/** What every long operation takes. */
export interface ProgressOptions {
  /** Aborting it fails the operation with `SSM_CANCELLED`, even while it waits for a stalled peer. */
  signal?: AbortSignal;
  onProgress?: (progress: Progress) => void;
}
