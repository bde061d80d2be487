import { UsageError } from "../errors.js";
import { BadValue, type Reader, type ValueOf } from "./values.js";

/**
 * Options by name, without their dashes. Further names follow a `|`. A name that ends in `N` takes a number in that
 * place, as in `--nic1`.
 */
export type Options = Readonly<Record<string, Reader<unknown>>>;

type FirstName<Key> = Key extends `${infer First}|${string}` ? First : Key;

export type Occurrence<Of extends Options> = {
  [Key in keyof Of]: {
    readonly name: FirstName<Key>;
    readonly value: ValueOf<Of[Key]>;
    /** The option as it was typed, for messages. */
    readonly typed: string;
    /** What stood for the `N`. */
    readonly number: number;
  };
}[keyof Of];

export type Values<Of extends Options> = { [Key in keyof Of as FirstName<Key>]?: ValueOf<Of[Key]> };

export interface Parsed<Of extends Options> {
  /** The last value of each option. */
  readonly values: Values<Of>;
  /** Every option, in the order given. */
  readonly occurrences: Occurrence<Of>[];
  readonly operands: string[];
}

/** VBoxManage 7 writes `--nic-type1`, version 6 `--nictype1` and version 2 `-nictype1`. All come to the same. */
const squeeze = (spelling: string): string => spelling.replaceAll("-", "");

export const firstName = (key: string): string => key.split("|")[0];

function findOption(keys: ReadonlyMap<string, string>, typed: string): { key: string; number: number } {
  const name = /^-\w$/.test(typed) ? squeeze(typed) : squeeze(typed).toLowerCase();
  const key = keys.get(name) ?? keys.get(name.replace(/\d+$/, "N"));
  if (key !== undefined) return { key, number: Number(/\d*$/.exec(name)?.[0]) };
  const remedy = keys.has(`${name}N`) ? ` Add a number, as in ${typed}1.` : "";
  throw new UsageError(`Unknown option: ${typed}.${remedy}`);
}

/** Reads one value, and names its owner in any error. */
function readValue<Value>(owner: string, reader: Reader<Value>, words: string[]): Value {
  try {
    return reader.read(() => {
      const next = words.shift();
      if (next === undefined) throw new UsageError(`${owner} needs a value: ${reader.hint}.`);
      return next;
    });
  } catch (error) {
    if (!(error instanceof BadValue)) throw error;
    throw new UsageError(`Invalid value '${error.word}' for ${owner}. Give ${error.wanted}.`);
  }
}

/** Reads a value that is the whole of `words`. */
export function readAll<Value>(owner: string, reader: Reader<Value>, words: readonly string[]): Value {
  const rest = [...words];
  const value = readValue(owner, reader, rest);
  takeOperands(rest);
  return value;
}

/** Options and operands may come in any order. After `--`, all words are operands. */
export function parseOptions<const Of extends Options>(words: readonly string[], options: Of): Parsed<Of> {
  const keys = new Map(Object.keys(options).flatMap((key) => key.split("|").map((name) => [squeeze(name), key])));
  const rest = [...words];
  const occurrences = [];
  const operands = [];
  for (let next = rest.shift(); next !== undefined; next = rest.shift()) {
    const [, typed, attached] = /^(--?[a-z][^=]*)(?:=(.*))?$/is.exec(next) ?? [];
    if (typed === undefined) {
      operands.push(...(next === "--" ? rest.splice(0) : [next]));
      continue;
    }
    const { key, number } = findOption(keys, typed);
    if (attached !== undefined) {
      if (options[key].hint === "") throw new UsageError(`${typed} takes no value.`);
      rest.unshift(attached);
    }
    occurrences.push({ name: firstName(key), value: readValue(typed, options[key], rest), typed, number });
  }
  const values = Object.fromEntries(occurrences.map(({ name, value }) => [name, value]));
  return { values, occurrences, operands } as Parsed<Of>;
}

type Operands<Names extends readonly string[]> = {
  [Index in keyof Names]: Names[Index] extends `[${string}]` ? string | undefined : string;
};

/** Checks the number of operands against their names. A name in brackets is optional. */
export function takeOperands<const Names extends readonly string[]>(
  operands: readonly string[],
  ...names: Names
): Operands<Names> {
  const missing = names.slice(operands.length).find((name) => !name.startsWith("["));
  if (missing) throw new UsageError(`${missing} is missing.`);
  if (operands.length > names.length) throw new UsageError(`Unexpected argument '${operands[names.length]}'.`);
  return operands as Operands<Names>;
}

export function required<Value>(value: Value | undefined, option: string): Value {
  if (value === undefined) throw new UsageError(`${option} is required.`);
  return value;
}

/** The options as `--help` lists them. Those that are not named as required get brackets. */
export function describeOptions(options: Options, ...requiredNames: string[]): string {
  return Object.entries(options)
    .map(([key, { hint }]) => {
      const form = `--${firstName(key)} ${hint}`.trimEnd();
      return requiredNames.includes(firstName(key)) ? form : `[${form}]`;
    })
    .join(" ");
}

/** Options, and a fixed number of operands. */
export function parseArguments<const Of extends Options, const Names extends readonly string[]>(
  words: readonly string[],
  options: Of,
  ...names: Names
): [Values<Of>, ...Operands<Names>] {
  const { values, operands } = parseOptions(words, options);
  return [values, ...takeOperands(operands, ...names)];
}
