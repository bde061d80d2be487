const RESULT_CODES = {
  E_NOTIMPL: 0x8000_4001,
  E_ABORT: 0x8000_4004,
  E_FAIL: 0x8000_4005,
  E_ACCESSDENIED: 0x8007_0005,
  E_INVALIDARG: 0x8007_0057,
  VBOX_E_OBJECT_NOT_FOUND: 0x80bb_0001,
  VBOX_E_INVALID_VM_STATE: 0x80bb_0002,
  VBOX_E_VM_ERROR: 0x80bb_0003,
  VBOX_E_FILE_ERROR: 0x80bb_0004,
  VBOX_E_IPRT_ERROR: 0x80bb_0005,
  VBOX_E_INVALID_OBJECT_STATE: 0x80bb_0007,
  VBOX_E_NOT_SUPPORTED: 0x80bb_0009,
  VBOX_E_XML_ERROR: 0x80bb_000a,
  VBOX_E_INVALID_SESSION_STATE: 0x80bb_000b,
  VBOX_E_OBJECT_IN_USE: 0x80bb_000c,
  VBOX_E_PASSWORD_INCORRECT: 0x80bb_000d,
  VBOX_E_TIMEOUT: 0x80bb_0010,
} as const satisfies Record<VirtualBoxErrorCode, number>;

/** The names of VirtualBox's result codes. */
export type VirtualBoxErrorCode =
  | "E_NOTIMPL"
  | "E_ABORT"
  | "E_FAIL"
  | "E_ACCESSDENIED"
  | "E_INVALIDARG"
  | "VBOX_E_OBJECT_NOT_FOUND"
  | "VBOX_E_INVALID_VM_STATE"
  | "VBOX_E_VM_ERROR"
  | "VBOX_E_FILE_ERROR"
  | "VBOX_E_IPRT_ERROR"
  | "VBOX_E_INVALID_OBJECT_STATE"
  | "VBOX_E_NOT_SUPPORTED"
  | "VBOX_E_XML_ERROR"
  | "VBOX_E_INVALID_SESSION_STATE"
  | "VBOX_E_OBJECT_IN_USE"
  | "VBOX_E_PASSWORD_INCORRECT"
  | "VBOX_E_TIMEOUT";

/** Every failure of this API that is not a bug. Where scripts parse VirtualBox's messages, these begin alike. */
export class VirtualBoxError extends Error {
  override readonly name = "VirtualBoxError";
  readonly code: VirtualBoxErrorCode;
  /** The code's number, unsigned: 0x80bb0001 for `VBOX_E_OBJECT_NOT_FOUND`. */
  readonly resultCode: number;

  constructor(code: VirtualBoxErrorCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
    this.resultCode = RESULT_CODES[code];
  }
}

export function fail(code: VirtualBoxErrorCode, message: string): never {
  throw new VirtualBoxError(code, message);
}

const DISK_CODES: Readonly<Record<string, VirtualBoxErrorCode>> = {
  DISK_LOCKED: "VBOX_E_INVALID_OBJECT_STATE",
  DISK_BAD_REQUEST: "E_INVALIDARG",
  DISK_UNSUPPORTED: "VBOX_E_NOT_SUPPORTED",
  DISK_WRONG_PASSWORD: "VBOX_E_PASSWORD_INCORRECT",
};

/** For the `code` of an error, ours or an image's, perhaps from another process. */
export function resultCodeOf(code: unknown): VirtualBoxErrorCode | undefined {
  if (typeof code !== "string") return undefined;
  if (Object.hasOwn(RESULT_CODES, code)) return code as VirtualBoxErrorCode;
  return code.startsWith("DISK_") ? (DISK_CODES[code] ?? "VBOX_E_FILE_ERROR") : undefined;
}

/** Gives a failure of the host, of an image or of a cancelled operation its result code. */
export function toVirtualBoxError(cause: unknown): VirtualBoxError {
  if (cause instanceof VirtualBoxError) return cause;
  if (!(cause instanceof Error)) return new VirtualBoxError("E_FAIL", String(cause), { cause });
  if (cause.name === "AbortError") return new VirtualBoxError("E_ABORT", "The operation was canceled.", { cause });
  const code =
    resultCodeOf((cause as { code?: unknown }).code) ?? ("syscall" in cause ? "VBOX_E_FILE_ERROR" : "E_FAIL");
  return new VirtualBoxError(code, cause.message, { cause });
}
