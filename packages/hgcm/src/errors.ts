export type GuestServiceErrorCode =
  | "SERVICE_BAD_ARGUMENT"
  | "SERVICE_READ_ONLY"
  | "SERVICE_LIMIT"
  | "SERVICE_NOT_FOUND"
  | "SERVICE_NAME_TAKEN"
  | "SERVICE_CANNOT_OPEN"
  | "SERVICE_CANNOT_RESUME";

/** Something that the host asked of a service and that it refuses. The message is one line that names the cause. */
export class GuestServiceError extends Error {
  override readonly name = "GuestServiceError";
  readonly code: GuestServiceErrorCode;

  constructor(code: GuestServiceErrorCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }
}

export function badArgument(message: string): GuestServiceError {
  return new GuestServiceError("SERVICE_BAD_ARGUMENT", message);
}

export function checkWholeNumber(what: string, value: number, min: number, max: number): void {
  if (Number.isInteger(value) && value >= min && value <= max) return;
  throw badArgument(`${what} must be a whole number from ${min} to ${max}, not ${value}.`);
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
