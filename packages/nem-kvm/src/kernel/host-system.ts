/** The calls of Linux that the engine makes. One that gives a number fails with the negative `errno`. */
export interface HostSystem {
  open(path: string): number;
  close(descriptor: number): void;
  ioctl(descriptor: number, request: number, argument: number | Uint8Array): number;
  /** Maps the start of a file for reading and writing. */
  map(descriptor: number, size: number): SharedPages | number;
  /** Where these bytes lie in the process. They stay there for as long as they are referenced. */
  addressOf(bytes: Uint8Array): bigint;
  monotonicNs(): number;
  createAlarm(): Alarm | number;
}

export interface SharedPages {
  /** Touching them after `unmap` crashes the process. */
  readonly bytes: Uint8Array;
  unmap(): void;
}

/** A timer whose signal goes to the calling thread. The thread blocks it, so it has no handler and disturbs nothing. */
export interface Alarm {
  /** The thread's blocked signals without this one. Under that mask, the signal ends a system call. */
  readonly listeningMask: bigint;
  set(delayNs: number): void;
  /** Takes the signal if it is pending. */
  acknowledge(): void;
  dispose(): void;
}
