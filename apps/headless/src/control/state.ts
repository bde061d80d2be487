import { stateFile, TeleportError, teleportMachine, type TeleportOptions } from "@vm/machine/node";
import { UsageError } from "../errors.js";
import type { Saves } from "../saves.js";
import { readPasswordFile, readTextFile } from "../text-files.js";
import { optionalText, requiredText, type ControlCommands, type ControlRequest } from "./commands.js";

export function stateCommands(saves: Saves): ControlCommands {
  return {
    savestate: (request) => saves.suspend(optionalText(request, "file"), request),
    checkpoint(request: ControlRequest): Promise<void> {
      const destination = stateFile(saves.checkWritable(requiredText(request, "file")));
      const { session, onProgress } = request;
      return saves.runLive(request.signal, (signal) => session.machine.save(destination, { signal, onProgress }));
    },
    teleport: (request) => saves.runLive(request.signal, (signal) => teleport(request, signal)),
  };
}

async function teleport(request: ControlRequest, signal: AbortSignal): Promise<void> {
  const { session, onProgress } = request;
  try {
    const target = await readTarget(request);
    await teleportMachine(session.machine, { ...target, paused: session.isPaused, signal, onProgress });
  } catch (error) {
    if (error instanceof TeleportError && error.resume) {
      session.pause(); // Which the resume command ends.
      error.resume();
    }
    throw error;
  }
}

async function readTarget(request: ControlRequest): Promise<TeleportOptions> {
  const { port, tls } = request.parameters;
  if (typeof port !== "number") throw new UsageError('The parameter "port" must be a number.');
  const [passwordFile, caFile] = [optionalText(request, "passwordfile"), optionalText(request, "tlsCa")];
  const ca = caFile === undefined ? undefined : await readTextFile("certificate", caFile);
  return {
    host: requiredText(request, "host"),
    port,
    password: passwordFile === undefined ? optionalText(request, "password") : await readPasswordFile(passwordFile),
    tls: tls || ca !== undefined ? { ca } : undefined,
  };
}
