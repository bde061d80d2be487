import type { MachineConfig } from "@vm/machine";
import { bootFlags } from "../flags/boot.js";
import type { Connect, FlagGroup, Settings } from "../flags/flag.js";
import { flagGroups } from "../flags/index.js";
import type { Start } from "./start.js";

/** The part of the machine's configuration that flags give as it is. */
export function configOf(settings: Settings): MachineConfig {
  const machineFlags = flagGroups.flatMap(({ flags }) => flags).filter((flag) => flag.configuresMachine);
  return Object.fromEntries(
    machineFlags.flatMap(({ key }) => (settings[key] === undefined ? [] : [[key, settings[key]]])),
  );
}

/** Has the groups of flags check their settings and complete `config`. @returns Their connections to the host. */
export async function prepareGroups(
  start: Start,
  settings: Settings,
  config: MachineConfig,
  groups: readonly FlagGroup[] = flagGroups,
): Promise<Connect[]> {
  const connections: Connect[] = [];
  for (const group of groups.toReversed()) {
    if (group === bootFlags && start.kind !== "boot") continue;
    const connect = await group.prepare?.(settings, config, start);
    if (connect) connections.push(connect);
  }
  return connections;
}
