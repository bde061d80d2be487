export type KvmErrorCode =
  | "KVM_UNSUPPORTED_HOST"
  | "KVM_NO_DEVICE"
  | "KVM_NO_PERMISSION"
  | "KVM_MISSING_CAPABILITY"
  | "KVM_CALL_FAILED"
  | "KVM_FAILED_ENTRY"
  | "KVM_CANNOT_CONTINUE";

/** KVM cannot be used, or cannot go on. The message is one line that names the cause and, if there is one, the remedy. */
export class KvmError extends Error {
  override readonly name = "KvmError";
  readonly code: KvmErrorCode;

  constructor(code: KvmErrorCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }
}
