export type NatErrorCode = "NAT_BAD_SETTING" | "NAT_CANNOT_LISTEN";

/** The message is one line that names the cause. */
export class NatError extends Error {
  override readonly name = "NatError";
  readonly code: NatErrorCode;

  constructor(code: NatErrorCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }
}
