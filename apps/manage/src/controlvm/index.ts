import type { Command } from "commander";
import { controlClient } from "../control-client.js";
import { addDisplayCommands } from "./display.js";
import { addLifeCycleCommands } from "./life-cycle.js";
import { addStateCommands } from "./state.js";

/** Fills `controlvm` with the commands for the machine at a control socket. */
export function addControlCommands(controlvm: Command, socketPath: string): void {
  const send = controlClient(socketPath, showProgress);
  addLifeCycleCommands(controlvm, send);
  addStateCommands(controlvm, send);
  addDisplayCommands(controlvm, send);
}

function showProgress(fraction: number): void {
  if (process.stderr.isTTY) process.stderr.write(fraction < 1 ? `${Math.floor(fraction * 100)}%\r` : "    \r");
}
