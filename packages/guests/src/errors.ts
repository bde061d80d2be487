export type GuestErrorCode =
  | "GUEST_BAD_ARGUMENT"
  | "GUEST_NO_APT"
  | "GUEST_NO_DEBIAN_SOURCE"
  | "GUEST_DOWNLOAD_FAILED"
  | "GUEST_BAD_PACKAGE"
  | "GUEST_CACHE_UNUSABLE";

/** Programs match on the code. The message is one line with the cause and the remedy. */
export class GuestError extends Error {
  override readonly name = "GuestError";
  readonly code: GuestErrorCode;

  constructor(code: GuestErrorCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }
}
