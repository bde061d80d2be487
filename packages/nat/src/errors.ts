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

export function badSetting(subject: string, expected: string, found: unknown): NatError {
  return new NatError(
    "NAT_BAD_SETTING",
    `${subject} must be ${expected}, not ${JSON.stringify(String(found).slice(0, 60))}.`,
  );
}
