export type DebugErrorCode =
  | "DBGF_BAD_ADDRESS"
  | "DBGF_BAD_RANGE"
  | "DBGF_BAD_ARGUMENT"
  | "DBGF_BAD_HANDLE"
  | "DBGF_OWNER_BUSY"
  | "DBGF_TABLE_FULL"
  | "DBGF_BAD_TRACE"
  | "DBGF_IO_FAILED";

/** A request that was refused, and has changed nothing. The message is one line that names the cause. */
export class DebugError extends Error {
  override readonly name = "DebugError";
  readonly code: DebugErrorCode;

  constructor(code: DebugErrorCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }
}
