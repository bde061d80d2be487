import { z } from "zod";

export { hardware, OVERRIDABLE } from "./state/hardware.js";

// Each message says what is expected.

export const file = z.union([z.string().min(1, "a file name"), z.instanceof(Uint8Array)], "a file name");
export const flag = z.boolean("true or false");

export function wholeNumber(what: string, min: number, max: number): z.ZodInt {
  const expected = `${what} from ${min} to ${max}`;
  return z.int(expected).min(min, expected).max(max, expected);
}

export function oneOf<const Name extends string>(...names: Name[]): z.ZodEnum<{ [Key in Name]: Key }> {
  return z.enum(names, names.join(" or "));
}
