export type BootErrorCode =
  | "BOOT_UNKNOWN_FORMAT"
  | "BOOT_TRUNCATED"
  | "BOOT_DAMAGED"
  | "BOOT_UNSUPPORTED"
  | "BOOT_OUT_OF_MEMORY"
  | "BOOT_COMMAND_LINE";

/** A kernel that cannot be booted. The message is one line: the cause, then the remedy. */
export class BootError extends Error {
  override readonly name = "BootError";
  readonly code: BootErrorCode;

  constructor(code: BootErrorCode, problem: string, remedy: string) {
    super(`${problem} ${remedy}`);
    this.code = code;
  }
}
