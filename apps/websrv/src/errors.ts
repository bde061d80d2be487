import { VirtualBoxError, type VirtualBoxErrorCode } from "@vm/main";

/** A mistake in the command line or in a file that it names. */
export class UsageError extends Error {
  override readonly name = "UsageError";
}

/** A request that is not SOAP, or that breaks a limit. */
export class BadRequest extends Error {
  override readonly name = "BadRequest";
}

/** A reference that was never given out, was released, or belongs to another web session or interface. */
export class InvalidObject extends Error {
  override readonly name = "InvalidObject";

  constructor(readonly reference: string) {
    super(`Invalid managed object reference "${reference}"`);
  }
}

export function fail(code: VirtualBoxErrorCode, message: string): never {
  throw new VirtualBoxError(code, message);
}

export function asVirtualBoxError(cause: unknown): VirtualBoxError {
  if (cause instanceof VirtualBoxError) return cause;
  return new VirtualBoxError("E_FAIL", cause instanceof Error ? cause.message : String(cause), { cause });
}
