/** Describes a memory access in one number. */
export const ACCESS = {
  /** Its size in bytes. */
  SIZE: 0x1f,
  READ: 1 << 5,
  WRITE: 1 << 6,
  /** Through SS, so a non-canonical address raises #SS. */
  STACK: 1 << 7,
  /** Only find out whether it would fault. */
  PROBE: 1 << 8,
  FETCH: 1 << 9,
  USER: 1 << 10,
} as const;
