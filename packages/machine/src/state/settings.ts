import { checkConfig, settingSchemas, type CheckedConfig, type MachineConfig } from "../config.js";
import { MachineError } from "../errors.js";
import type { MachineHost } from "../host.js";
import type { MachineDescription } from "./description.js";
import { hardwareRuleOf } from "./hardware.js";
import type { SaveOccasion, StateOrigin } from "./occasion.js";

/** The part of a configuration that a state carries. */
export function settingsToSave(config: CheckedConfig, occasion: SaveOccasion): Record<string, unknown> {
  const settings: Record<string, unknown> = {};
  for (const [key, value] of Object.entries(config)) {
    const rule = hardwareRuleOf(settingSchemas[key]);
    if (rule) settings[key] = rule.save ? rule.save(value, occasion) : value;
  }
  return settings;
}

/** The state's hardware with the user's connections to the host. A state that names a connection is refused. */
export function configToResume(
  { settings: saved }: MachineDescription,
  config: MachineConfig,
  origin: StateOrigin,
  report: (message: string) => void,
): CheckedConfig {
  for (const key of Object.keys(saved)) {
    if (Object.hasOwn(settingSchemas, key) && hardwareRuleOf(settingSchemas[key])) continue;
    const problem = `The saved machine has the setting ${describe(key)}, which is no hardware that this release knows.`;
    throw new MachineError("MACHINE_CANNOT_RESUME", `${problem} Resume it with the release that saved it.`);
  }
  const checked: Record<string, unknown> = checkConfig(config);
  const merged: Record<string, unknown> = { ...config };
  for (const [key, schema] of Object.entries(settingSchemas)) {
    const rule = hardwareRuleOf(schema);
    if (!rule) continue;
    const given = merged[key] === undefined ? undefined : checked[key];
    merged[key] = rule.resume ? rule.resume(saved[key], given, origin) : saved[key];
    // A state from before a setting existed has its default.
    const inEffect = schema.safeParse(merged[key]).data;
    if (rule.resume || given === undefined || isSame(given, inEffect)) continue;
    if (!rule.onlyAtBoot) throw conflict(key, inEffect, given);
    report(`The saved machine keeps its own ${key}, not ${describe(given)}.`);
  }
  return checkConfig(merged);
}

/** Answers from the state. The host is asked only for a file that the user named. */
export function readerOfCarriedFiles(
  { files }: MachineDescription,
  config: MachineConfig,
  host: MachineHost,
): MachineHost["readFile"] {
  return async (name) => {
    const carried = files.get(name);
    if (carried) return carried;
    if (mentions(config, name)) return host.readFile(name);
    throw new Error("the saved state names it, and does not hold it");
  };
}

function mentions(value: unknown, name: string): boolean {
  if (typeof value !== "object" || value === null || value instanceof Uint8Array) return value === name;
  return Object.values(value).some((member) => mentions(member, name));
}

function isSame(first: unknown, second: unknown): boolean {
  if (first instanceof Uint8Array && second instanceof Uint8Array) {
    return first.length === second.length && first.every((byte, index) => byte === second[index]);
  }
  if (typeof first !== "object" || typeof second !== "object" || !first || !second) return first === second;
  const keys = Object.keys({ ...first, ...second });
  return keys.every((key) => isSame(Reflect.get(first, key), Reflect.get(second, key)));
}

function conflict(key: string, saved: unknown, given: unknown): MachineError {
  const problem = `The saved machine's ${key} setting is ${describe(saved)}, not ${describe(given)}.`;
  return new MachineError("MACHINE_CANNOT_RESUME", `${problem} Leave the setting out: the state carries it.`);
}

function describe(value: unknown): string {
  if (value instanceof Uint8Array) return "the given bytes";
  if (Array.isArray(value)) return `[${value.slice(0, 8).map(describe).join(", ")}]`;
  return value === undefined ? "absent" : JSON.stringify(value).slice(0, 200);
}
