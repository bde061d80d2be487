import { enabledOrDisabled, fieldLines, onOrOff, quoted } from "../output/fields.js";

const LABEL_WIDTH = 29;

/** A fact as people read it, as `--machinereadable` gives it, or both. */
export interface Row {
  readonly human?: string;
  readonly machine?: string;
}

type Value = string | number | boolean;

export function labelled(label: string, value: string | number): Row {
  return { human: fieldLines(LABEL_WIDTH, [[label, value]])[0] };
}

/** Numbers go without quotes, and a switch is "on" or "off". */
export function keyed(key: string, value: Value): Row {
  const text = typeof value === "boolean" ? onOrOff(value) : value;
  return { machine: `${key}=${typeof text === "number" ? text : quoted(text)}` };
}

export function row(key: string, label: string, value: Value, shown?: string): Row {
  const plain = typeof value === "boolean" ? enabledOrDisabled(value) : value;
  return { ...keyed(key, value), ...labelled(label, shown ?? plain) };
}

export function render(rows: readonly Row[], isMachineReadable = false): string[] {
  return rows.flatMap(({ human, machine }) => (isMachineReadable ? machine : human) ?? []);
}
