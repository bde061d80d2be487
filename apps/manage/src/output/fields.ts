export type Field = readonly [label: string, value: string | number | undefined];

/** `Label:   value`, with the values in one column. A field without a value is left out. */
export function fieldLines(width: number, fields: readonly Field[]): string[] {
  return fields
    .filter(([, value]) => value !== undefined)
    .map(([label, value]) => `${`${label}:`.padEnd(width - 1)} ${value}`);
}

/** Text in quotes, as `--machinereadable` has it. No value spans two lines. */
export function quoted(text: string): string {
  return `"${text.replace(/["\\]/g, "\\$&").replaceAll("\n", "\\n").replaceAll("\r", "\\r")}"`;
}

export const onOrOff = (isOn: boolean): string => (isOn ? "on" : "off");
export const enabledOrDisabled = (isOn: boolean): string => (isOn ? "enabled" : "disabled");

export const MIB = 2 ** 20;

/** In UTC, with nanoseconds and without a zone. */
export const timestamp = (date: Date): string => date.toISOString().replace("Z", "000000");
