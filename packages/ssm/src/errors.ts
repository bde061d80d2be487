/** What went wrong, for programs to match on. Later releases may add codes. */
export type SavedStateErrorCode =
  | "SSM_NOT_A_SAVED_STATE"
  | "SSM_UNSUPPORTED_FORMAT"
  | "SSM_TRUNCATED"
  | "SSM_BAD_CHECKSUM"
  | "SSM_MALFORMED"
  | "SSM_UNKNOWN_UNIT"
  | "SSM_MISSING_UNIT"
  | "SSM_UNIT_TOO_NEW"
  | "SSM_UNIT_TOO_OLD"
  | "SSM_UNIT_TOO_LARGE"
  | "SSM_UNIT_FAILED"
  | "SSM_READ_PAST_END"
  | "SSM_UNREAD_DATA"
  | "SSM_BAD_VALUE"
  | "SSM_VIRTUALBOX_MACHINE"
  | "SSM_BUSY"
  | "SSM_CANCELLED";

/** A unit is known by its name and its instance together. */
export interface UnitId {
  readonly name: string;
  readonly instance: number;
}

/** A saved state was refused, or a save or load did not finish. The message names the cause and the place. */
export class SavedStateError extends Error {
  override readonly name = "SavedStateError";
  readonly code: SavedStateErrorCode;
  /** The unit at fault, if the fault is inside one. */
  readonly unit: UnitId | undefined;
  /** Where in the stream the fault showed, in stored bytes. */
  readonly offset: number | undefined;

  constructor(
    code: SavedStateErrorCode,
    problem: string,
    details: { unit?: UnitId; offset?: number; remedy?: string; cause?: unknown } = {},
  ) {
    const { unit, offset, remedy, cause } = details;
    const place = [unit && describeUnit(unit), offset !== undefined && `offset ${offset}`].filter(Boolean).join(", ");
    const message = `${problem.replace(/\.$/, "")}${place && ` (${place})`}.${remedy ? ` ${remedy}` : ""}`;
    super(message, cause === undefined ? undefined : { cause });
    this.code = code;
    this.unit = unit && { name: unit.name, instance: unit.instance };
    this.offset = offset;
  }
}

/** Text from a file in quotes, with nothing in it that a terminal would act on. */
export function quote(text: string): string {
  const escape = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return JSON.stringify(text).replace(/\p{Cc}/gu, escape);
}

export function describeUnit({ name, instance }: UnitId): string {
  return `unit ${quote(name)} instance ${instance}`;
}

export function throwIfCancelled(signal: AbortSignal | undefined): void {
  if (signal?.aborted) throw new SavedStateError("SSM_CANCELLED", "Cancelled", { cause: signal.reason });
}
