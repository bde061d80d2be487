#!/usr/bin/env node
import { tuneV8 } from "@vm/cpu/node";
import type { MachineConfig } from "@vm/machine";
import { readSettings } from "./command-line.js";
import { isExplained, tellUser } from "./errors.js";
import { bootFlags } from "./flags/boot.js";
import type { Connect } from "./flags/flag.js";
import { flagGroups } from "./flags/index.js";
import { startSession } from "./start/start-session.js";
import { chooseStart } from "./start/start.js";

/** @returns The exit status. */
async function main(args: string[]): Promise<number> {
  const settings = await readSettings(args, flagGroups);
  if (!settings) return 0;
  const machineFlags = flagGroups.flatMap(({ flags }) => flags).filter((flag) => flag.configuresMachine);
  const config: MachineConfig = Object.fromEntries(machineFlags.map(({ key }) => [key, settings[key]]));
  const start = chooseStart(settings);
  const connections: Connect[] = [];
  for (const group of flagGroups.toReversed()) {
    if (group === bootFlags && start.kind !== "boot") continue;
    const connect = await group.prepare?.(settings, config, start);
    if (connect) connections.push(connect);
  }
  const session = await startSession(start, settings, config, connections);
  return session.run();
}

function explainFailure(error: unknown): number {
  if (!isExplained(error)) throw error;
  tellUser(error.message);
  return 1;
}

tuneV8();
// Standard input may still be open, so the process cannot wait for its event loop to run dry.
void main(process.argv.slice(2)).catch(explainFailure).then(process.exit);
