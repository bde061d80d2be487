#!/usr/bin/env node
import { tuneV8 } from "@vm/cpu/node";
import { createMachine, type MachineConfig } from "@vm/machine";
import { createNodeHost } from "@vm/machine/node";
import { readSettings } from "./command-line.js";
import { isExplained, tellUser } from "./errors.js";
import type { Connect } from "./flags/flag.js";
import { flagGroups } from "./flags/index.js";
import { Session } from "./session.js";

/** @returns The exit status. */
async function main(args: string[]): Promise<number> {
  const settings = await readSettings(args, flagGroups);
  if (!settings) return 0;
  const machineFlags = flagGroups.flatMap(({ flags }) => flags).filter((flag) => flag.configuresMachine);
  const config: MachineConfig = Object.fromEntries(machineFlags.map(({ key }) => [key, settings[key]]));
  const connections: (Connect | void)[] = [];
  for (const group of flagGroups.toReversed()) connections.push(await group.prepare?.(settings, config));

  const session = new Session(await createMachine(config, createNodeHost({ report: tellUser })));
  for (const connect of connections) if (connect) await connect(session);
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
