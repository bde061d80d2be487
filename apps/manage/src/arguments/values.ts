import { resolve } from "node:path";
import { UsageError } from "../errors.js";

/** Hands out the words after an option or a subcommand, one for each call. */
export type Take = () => string;

/** Turns as many words as it needs into a value. */
export interface Reader<Value> {
  /** What `--help` shows in the value's place. */
  readonly hint: string;
  read(take: Take): Value;
}

export type ValueOf<Of> = Of extends Reader<infer Value> ? Value : never;

/** A word that a reader cannot use. The parser adds whose value it was. */
export class BadValue extends UsageError {
  constructor(
    readonly word: string,
    readonly wanted: string,
  ) {
    super(`'${word}' is not valid. Give ${wanted}.`);
  }
}

export function word<Value>(hint: string, convert: (word: string) => Value): Reader<Value> {
  return { hint, read: (take) => convert(take()) };
}

export function map<From, To>(reader: Reader<From>, convert: (value: From) => To): Reader<To> {
  return { hint: reader.hint, read: (take) => convert(reader.read(take)) };
}

/** An option that takes no value. */
export const flag: Reader<true> = { hint: "", read: () => true };

export const text = (hint = "TEXT"): Reader<string> => word(hint, (value) => value);

/** Made absolute, because a machine's process has a working directory of its own. */
export function path(hint = "FILE"): Reader<string> {
  return word(hint, (value) => {
    if (value === "") throw new BadValue(value, "a path");
    return resolve(value);
  });
}

export function toInteger(value: string, min: number, max: number): number {
  const number = /^([+-]?\d+|0x[\da-f]+)$/i.test(value.trim()) ? Number(value) : NaN;
  if (number >= min && number <= max) return number;
  throw new BadValue(value, `a whole number from ${min}${max < Number.MAX_SAFE_INTEGER ? ` to ${max}` : " up"}`);
}

export function integer(hint = "N", min = 0, max = Number.MAX_SAFE_INTEGER): Reader<number> {
  return word(hint, (value) => toInteger(value, min, max));
}

export const port = integer("PORT", 1, 65_535);

/** One of the table's words, in any letter case. */
export function choice<const Value>(table: Readonly<Record<string, Value>>): Reader<Value> {
  const names = Object.keys(table);
  return word(names.join("|"), (value) => {
    const name = names.find((candidate) => candidate.toLowerCase() === value.trim().toLowerCase());
    if (name === undefined) throw new BadValue(value, `one of ${names.join(", ")}`);
    return table[name];
  });
}

/** One of these values, which are typed in lower case. */
export function oneOf<const Name extends string>(...names: Name[]): Reader<Name> {
  return choice(Object.fromEntries(names.map((name) => [name.toLowerCase(), name])));
}

export const onOff: Reader<boolean> = word("on|off", (value) => {
  if (/^(on|yes|true|1|enabled?)$/i.test(value)) return true;
  if (/^(off|no|false|0|disabled?)$/i.test(value)) return false;
  throw new BadValue(value, "on or off");
});

/** Items with commas between them, in one word. */
export function list<Item>(item: Reader<Item>): Reader<Item[]> {
  const split = (value: string): string[] => value.split(",").filter((part) => part !== "");
  return word(`${item.hint},…`, (value) => split(value).map((part) => item.read(() => part)));
}

export const assignment: Reader<[name: string, value: string]> = word("NAME=VALUE", (value) => {
  const equals = value.indexOf("=");
  if (equals < 1) throw new BadValue(value, "NAME=VALUE");
  return [value.slice(0, equals), value.slice(equals + 1)];
});

const WILDCARDS: Readonly<Record<string, string>> = { "*": ".*", "?": ".", "|": "|" };

export const namePatterns: Reader<RegExp> = word("PATTERN|…", (value) => {
  const source = (value || "*").replace(/[$()*+.?[\\\]^{|}]/g, (special) => WILDCARDS[special] ?? `\\${special}`);
  return new RegExp(`^(?:${source})$`, "su");
});

export const isUuid = (value: string): boolean => /^\{?[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}\}?$/i.test(value);

export const uuid: Reader<string> = word("UUID", (value) => {
  if (!isUuid(value)) throw new BadValue(value, "a UUID");
  return value.replace(/[{}]/g, "").toLowerCase();
});
