import { createMachine, resumeMachine, type Machine, type MachineConfig, type MachineHost } from "@vm/machine";
import { createNodeHost, receiveMachine, stateFile, type ReceiveOptions } from "@vm/machine/node";
import { tellUser, UsageError } from "../errors.js";
import type { Connect, Settings } from "../flags/flag.js";
import { teleporterOptions } from "../flags/teleporter.js";
import { Session } from "../session.js";
import { resumeBootedLinux } from "./boot-cache.js";
import type { Start } from "./start.js";

/** Builds, resumes or receives the machine, and connects it to the host. */
export async function startSession(
  start: Start,
  settings: Settings,
  config: MachineConfig,
  connections: readonly Connect[],
  overrides: { readonly host?: Partial<MachineHost>; readonly teleporter?: ReceiveOptions } = {},
): Promise<Session> {
  const host = createNodeHost({ report: tellUser, ...overrides.host });
  const connect = async (machine: Machine): Promise<Session> => {
    const session = new Session(machine);
    for (const connection of connections) await connection(session);
    return session;
  };
  if (start.kind === "boot") {
    return connect((await resumeBootedLinux(settings, config, host)) ?? (await createMachine(config, host)));
  }
  // A ready-made guest has added to these, and the state has the result.
  if (settings.guest !== undefined) config.append = config.initrd = undefined;
  if ("file" in start) {
    const resuming = resumeMachine(stateFile(start.file), config, host, { purpose: start.kind });
    return connect(await resuming.catch((error: unknown) => nameFile(error, start.file)));
  }

  let connected: Promise<Session> | undefined;
  const { machine, paused } = await receiveMachine(config, host, {
    ...(overrides.teleporter ?? (await teleporterOptions(settings))),
    onListening(place: { address: string; port: number }): void {
      tellUser(`Waiting for a machine on ${place.address} port ${place.port}.`);
      overrides.teleporter?.onListening?.(place);
    },
    // Before the hand-over, so that a connection that cannot be made leaves the guest at the source.
    connect: async (arrived) => void (await (connected = connect(arrived))),
  });
  const session = await (connected ?? connect(machine));
  if (paused && settings.control !== undefined) session.pause();
  return session;
}

function nameFile(error: unknown, file: string): never {
  if (!(error instanceof Error) || error.name !== "SavedStateError") throw error;
  throw new UsageError(`Cannot resume "${file}": ${error.message}`, { cause: error });
}
