export type GuestServiceErrorCode =
  | "SERVICE_BAD_ARGUMENT"
  | "SERVICE_READ_ONLY"
  | "SERVICE_LIMIT"
  | "SERVICE_NOT_FOUND"
  | "SERVICE_NAME_TAKEN"
  | "SERVICE_CANNOT_OPEN";

/** Something that the host asked of a service and that it refuses. The message is one line that names the cause. */
export class GuestServiceError extends Error {
  override readonly name = "GuestServiceError";
  readonly code: GuestServiceErrorCode;

  constructor(code: GuestServiceErrorCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }
}
