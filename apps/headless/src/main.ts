#!/usr/bin/env node
import { tuneV8 } from "@vm/cpu/node";
import { readSettings } from "./command-line.js";
import { isExplained, tellUser } from "./errors.js";
import { flagGroups } from "./flags/index.js";
import { configOf, prepareGroups } from "./start/prepare.js";
import { startSession } from "./start/start-session.js";
import { chooseStart } from "./start/start.js";

/** @returns The exit status. */
async function main(args: string[]): Promise<number> {
  const settings = await readSettings(args, flagGroups);
  if (!settings) return 0;
  if (settings.startvm !== undefined) return (await import("./registered/run.js")).runRegistered(settings);
  const [start, config] = [chooseStart(settings), configOf(settings)];
  const session = await startSession(start, settings, config, await prepareGroups(start, settings, config));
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
