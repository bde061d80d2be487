import type { MachineSettings, VirtualBox } from "@vm/main";
import { map, type Reader } from "../arguments/values.js";
import { UsageError } from "../errors.js";

/** What the options of one command change, before any of it is saved. */
export interface Draft {
  readonly vbox: VirtualBox;
  readonly settings: MachineSettings;
  /** The option's name as `--help` has it, and the number that stood for its `N`. */
  readonly option: string;
  readonly number: number;
  /** Keeps a value that nothing here acts on. */
  keepUnused(value: string): void;
}

export type Change = (draft: Draft) => void | Promise<void>;

export type Changes = Readonly<Record<string, Reader<Change>>>;

export function change<Value>(
  reader: Reader<Value>,
  apply: (value: Value, draft: Draft) => ReturnType<Change>,
): Reader<Change> {
  return map(reader, (value) => (draft) => apply(value, draft));
}

/** Makes options that each set one field of a part of the settings. */
export function fieldsOf<Part>(
  select: (draft: Draft) => Part,
): <Key extends keyof Part>(key: Key, reader: Reader<Part[Key]>) => Reader<Change> {
  return (key, reader) => change(reader, (value, draft) => void (select(draft)[key] = value));
}

export const machineField = fieldsOf(({ settings }) => settings);

/** The index that an option's number stands for. */
export function slotOf(slots: readonly unknown[], { option, number }: Pick<Draft, "option" | "number">): number {
  if (number >= 1 && number <= slots.length) return number - 1;
  throw new UsageError(`The N of ${option} goes from 1 to ${slots.length}, not ${number}.`);
}
