import { fail } from "../errors.js";

/** How a value is spelt in an attribute. Reading takes whatever VirtualBox may have written; writing checks. */
export interface Scalar<Value> {
  /** What a value must be, for messages. */
  readonly expected: string;
  /** `undefined` if the text is no such value. */
  parse(text: string): Value | undefined;
  accepts(value: Value): boolean;
  /** `undefined` leaves the attribute out. */
  format(value: Value): string | undefined;
}

export function checkValue<Value>(scalar: Scalar<Value>, value: Value, label: string): void {
  if (scalar.accepts(value)) return;
  fail("E_INVALIDARG", `The setting ${label} must be ${scalar.expected}, not ${JSON.stringify(value)?.slice(0, 80)}.`);
}

const MAX_TEXT_LENGTH = 2 ** 20;
const TRUTH: Readonly<Record<string, boolean>> = { true: true, yes: true, 1: true, false: false, no: false, 0: false };

export function matching(pattern: RegExp, expected: string): Scalar<string> {
  return {
    expected,
    parse: (source) => source,
    accepts: (value) => typeof value === "string" && value.length <= MAX_TEXT_LENGTH && pattern.test(value),
    format: (value) => value || undefined,
  };
}

export const text = matching(/^/, "text of up to 1 MiB");
export const name = matching(/^[^\n\r]{1,255}$/, "one line of 1 to 255 characters");

export const flag: Scalar<boolean> = {
  expected: "true or false",
  parse: (source) => (/^(true|false|yes|no|0|1)$/i.test(source) ? TRUTH[source.toLowerCase()] : undefined),
  accepts: (value) => typeof value === "boolean",
  format: String,
};

export function integer(min: number, max: number, radix: 10 | 16 = 10): Scalar<number> {
  return {
    expected: `a whole number from ${min} to ${max}`,
    parse: (source) => (/^\s*(-?\d+|0x[\da-f]+)\s*$/i.test(source) ? Number(source) : undefined),
    accepts: (value) => Number.isInteger(value) && value >= min && value <= max,
    format: (value) => (radix === 16 ? `0x${value.toString(16)}` : String(value)),
  };
}

/**
 * A word of a later VirtualBox is read as it stands.
 * @param spellings - Of the values that a file spells otherwise than the API.
 */
export function oneOf<const Value extends string>(
  values: readonly Value[],
  spellings: Partial<Record<NoInfer<Value>, string>> = {},
): Scalar<Value> {
  const format = (value: Value): string => spellings[value] ?? value;
  return {
    expected: `one of ${values.join(", ")}`,
    parse: (source) =>
      values.find((value) => format(value).toLowerCase() === source.toLowerCase()) ?? (source as Value),
    accepts: (value) => values.includes(value),
    format,
  };
}

/** A flag that a file spells with two words. */
export function either(whenTrue: string, whenFalse: string): Scalar<boolean> {
  return {
    ...flag,
    parse: (source) => source.toLowerCase() === whenTrue.toLowerCase(),
    format: (value) => (value ? whenTrue : whenFalse),
  };
}

/** Lower case and without braces, or `undefined` if the text is no UUID. */
export function parseUuid(source: string | undefined): string | undefined {
  return /^\{?([\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12})\}?$/i.exec(source?.trim() ?? "")?.[1].toLowerCase();
}

export const uuid: Scalar<string> = {
  expected: "a UUID",
  parse: parseUuid,
  accepts: (value) => value === "" || parseUuid(value) !== undefined,
  format: (value) => (value ? `{${parseUuid(value)}}` : undefined),
};
