import { dirname, isAbsolute, join } from "node:path";
import { createNodeHost } from "@vm/machine/node";
import { UsageError } from "./errors.js";
import type { Flag, Settings } from "./flags/flag.js";

const MAX_BYTES = 2 ** 20;
const EXPECTED: Record<Flag["type"], string> = {
  switch: "true or false",
  number: "a number",
  text: "text",
  texts: "a list of texts",
  keyword: "text",
  destination: "text",
  file: "a file name",
  files: "a list of file names",
};

/** Reads a JSON object whose keys are the flags' keys, in any letter case and with or without hyphens. */
export async function readConfigFile(path: string, flags: readonly Flag[]): Promise<Settings> {
  const settings: Record<string, Settings[string]> = {};
  const beside = (name: string): string => (isAbsolute(name) || name === "" ? name : join(dirname(path), name));
  for (const [key, value] of Object.entries(await readObject(path))) {
    const flag = flags.find((candidate) => plain(candidate.key) === plain(key));
    if (!flag) {
      const known = flags.map((candidate) => candidate.key).join(", ");
      throw new UsageError(`"${path}" has the unknown setting "${key}". The settings are ${known}.`);
    }
    if (flag.key in settings) throw new UsageError(`"${path}" gives the setting "${flag.key}" twice. Remove one.`);
    settings[flag.key] = convert(flag, value, beside);
    if (settings[flag.key] === undefined) {
      const found = typeof value === "object" && value !== null ? "a list or an object" : JSON.stringify(value);
      throw new UsageError(`In "${path}", "${key}" must be ${EXPECTED[flag.type]}, not ${found}.`);
    }
  }
  return settings;
}

/** Text as the command line gives it. A number that is not one stays text, for the machine to refuse by name. */
export function parseValue({ type }: Flag, text: string): string | number {
  if (type === "number") return /^\s*[+-]?\d+(\.\d+)?\s*$/.test(text) ? Number(text) : text;
  return type === "keyword" ? text.trim().toLowerCase() : text;
}

function plain(key: string): string {
  return key.toLowerCase().replace(/[-_\s]/g, "");
}

/** `undefined` for a value of the wrong type. */
function convert(flag: Flag, value: unknown, beside: (name: string) => string): Settings[string] {
  if (flag.type === "switch") return typeof value === "boolean" ? value : undefined;
  if (flag.type === "number" && typeof value === "number") return value;
  if (flag.type === "files" || flag.type === "texts") {
    if (!Array.isArray(value) || !value.every((item) => typeof item === "string")) return undefined;
    const { pathPart } = flag;
    if (pathPart) return value.map((text) => text.replace(pathPart, beside));
    return flag.type === "files" ? value.map(beside) : value;
  }
  if (typeof value !== "string") return undefined;
  if (flag.type === "file") return beside(value);
  if (flag.type === "destination") return value.replace(/(?<=^file:).+/is, beside);
  return parseValue(flag, value);
}

async function readObject(path: string): Promise<object> {
  const bytes = await createNodeHost()
    .readFile(path)
    .catch((error: Error) => {
      throw new UsageError(`Cannot read the configuration "${path}": ${error.message}.`);
    });
  if (bytes.length > MAX_BYTES) throw new UsageError(`"${path}" is larger than 1 MiB, the limit for a configuration.`);
  const text = decodeText(bytes, path);
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    throw new UsageError(`"${path}" is not valid JSON: ${(error as Error).message}.`);
  }
  if (typeof value === "object" && value !== null && !Array.isArray(value)) return value;
  throw new UsageError(`"${path}" must hold a JSON object, such as {"guest": "linux", "memory": 256}.`);
}

/** JSON and PEM begin with an ASCII character, so a zero byte at its start shows UTF-16 where no byte order mark does. */
export function decodeText(bytes: Uint8Array, path: string): string {
  if (bytes[0] === 0xff || bytes[1] === 0) return new TextDecoder("utf-16le").decode(bytes);
  if (bytes[0] === 0xfe || bytes[0] === 0) return new TextDecoder("utf-16be").decode(bytes);
  try {
    return new TextDecoder("utf-8", { fatal: true }).decode(bytes);
  } catch {
    throw new UsageError(`"${path}" is neither UTF-8 nor UTF-16. Save it as UTF-8.`);
  }
}
