import { fail } from "../errors.js";
import { INTERFACES } from "../table/index.js";
import type { Field } from "../table/notation.js";
import { ENUMERATIONS, STRUCTURES } from "../table/types.js";
import { element, escapeXml } from "./envelope.js";

/** The managed object references of a call's web session. */
export interface References {
  resolve(reference: string, interfaceName: string): object;
  refer(target: object, interfaceName: string): string;
}

const INTEGER_RANGES: Record<string, readonly [bigint, bigint]> = {
  int: [-(2n ** 31n), 2n ** 31n],
  unsignedInt: [0n, 2n ** 32n],
  unsignedShort: [0n, 2n ** 16n],
  long: [-(2n ** 63n), 2n ** 63n],
};

/** Clients leave out empty lists, empty texts and null references. A `long` is a BigInt. */
export function decodeField(field: Field, texts: readonly string[] = [], references: References): unknown {
  const isNull = (text: string): boolean => text === "" && INTERFACES.has(field.type);
  if (field.isList) return texts.filter((text) => !isNull(text)).map((text) => decodeValue(field, text, references));
  if (texts.length > 1) fail("E_INVALIDARG", `The argument ${field.name} is given ${texts.length} times.`);
  const [text = ""] = texts;
  return field.mayBeNull && isNull(text) ? undefined : decodeValue(field, text, references);
}

function decodeValue({ name, type }: Field, text: string, references: References): unknown {
  if (type === "string") return text;
  const word = text.trim();
  if (INTERFACES.has(type)) return references.resolve(word, type);
  const refuse = (expected: string): never =>
    fail("E_INVALIDARG", `The argument ${name} must be ${expected}, not '${word.slice(0, 60)}'.`);
  if (type === "boolean")
    return /^(true|false|[01])$/.test(word) ? word === "true" || word === "1" : refuse("true or false");
  if (type === "bytes") return /^[A-Za-z0-9+/=\s]*$/.test(word) ? Buffer.from(word, "base64") : refuse("base64");
  const values = ENUMERATIONS.get(type);
  if (values) return values.includes(word) ? word : refuse(`one of ${values.join(", ")}`);
  const [first, end] = INTEGER_RANGES[type];
  const value = /^[+-]?\d{1,20}$/.test(word) ? BigInt(word) : end;
  if (value < first || value >= end) refuse(`a whole number from ${first} to ${end - 1n}`);
  return type === "long" ? value : Number(value);
}

/** @param record - Has a value under each field's name. */
export function encodeFields(fields: readonly Field[], record: unknown, references: References): string {
  return fields
    .flatMap(({ name, type, isList }) => {
      const value: unknown = Reflect.get(record as object, name);
      return (isList ? (value as unknown[]) : [value]).map((item) =>
        element(name, encodeValue(type, item, references)),
      );
    })
    .join("");
}

function encodeValue(type: string, value: unknown, references: References): string {
  if (value === undefined) return "";
  if (INTERFACES.has(type)) return references.refer(value as object, type);
  if (type === "bytes") return Buffer.from(value as Uint8Array).toString("base64");
  const fields = STRUCTURES.get(type);
  return fields ? encodeFields(fields, value, references) : escapeXml(String(value));
}
