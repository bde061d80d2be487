import type { MachineExit } from "@vm/machine";
import type { ReceiveOptions } from "@vm/machine/node";
import type { Machine, VirtualBox } from "@vm/main";
import { beginRun, reportLaunch, type MachineRun } from "@vm/main/frontend";
import { openVirtualBox } from "@vm/main/node";
import { tellUser, UsageError } from "../errors.js";
import { bootFlags } from "../flags/boot.js";
import type { Settings } from "../flags/flag.js";
import { flagGroups } from "../flags/index.js";
import { stateFlags } from "../flags/state.js";
import { isLoopback } from "../flags/teleporter.js";
import type { Session } from "../session.js";
import { configOf, prepareGroups } from "../start/prepare.js";
import { startSession } from "../start/start-session.js";
import type { Start } from "../start/start.js";
import { machineConfigOf } from "./hardware.js";
import { remoteDesktopFlagsOf } from "./remote-desktop.js";
import { Supervisor } from "./supervisor.js";

/** What the registry decides alone, since its snapshots and saved states depend on it. */
const REGISTRY_KEYS = [
  "state",
  "restore",
  "control",
  "run",
  "hda",
  "hdb",
  "cdrom",
  "fda",
  "disks",
  "diskFolders",
  "teleporterPort",
];

/** `--startvm`. @returns The exit status. */
export async function runRegistered(given: Settings): Promise<number> {
  let run: MachineRun | undefined;
  let exit: MachineExit | undefined;
  try {
    refuseRegistryFlags(given);
    const virtualBox = openVirtualBox();
    const machine = virtualBox.findMachine(String(given.startvm));
    run = await beginRun(machine);
    machine.getWarnings().forEach(tellUser);
    const session = await buildSession(virtualBox, machine, run, given);
    session.onEnd((outcome) => void (exit = outcome));
    await reportLaunch();
    return await session.run();
  } catch (error) {
    await reportLaunch(error as Error);
    throw error;
  } finally {
    await run?.end(!exit ? "Aborted" : exit.reason === "teleported" ? "Teleported" : "PoweredOff");
  }
}

function refuseRegistryFlags(given: Settings): void {
  const flag = flagGroups
    .flatMap(({ flags }) => flags)
    .find(({ key }) => REGISTRY_KEYS.includes(key) && given[key] !== undefined);
  if (flag) throw new UsageError(`${flag.usage.split(" ")[0]} does not go with --startvm. Use vm-manage for that.`);
}

async function buildSession(
  virtualBox: VirtualBox,
  { id }: Machine,
  run: MachineRun,
  given: Settings,
): Promise<Session> {
  const { stateFile, settings: own } = run;
  const start: Start = stateFile
    ? { kind: "resume", file: stateFile }
    : { kind: own.teleporter.enabled ? "teleport" : "boot" };
  const remoteDesktop = await remoteDesktopFlagsOf(run, virtualBox.systemProperties.vrdeAuthLibrary, given);
  const settings: Settings = { serial: "none", ...given, ...remoteDesktop, control: run.controlSocket };
  const config = { ...machineConfigOf(run, id, start.kind === "boot"), ...configOf(given) };
  // The supervisor does the saving, and a machine without disks is no mistake: its BIOS says that it cannot boot.
  const groups = flagGroups.filter(
    (group) => group !== stateFlags && (group !== bootFlags || given.guest !== undefined),
  );
  const connections = await prepareGroups(start, settings, config, groups);
  const session = await startSession(start, settings, config, connections, {
    host: { dateMs: () => Date.now() + own.biosSettings.timeOffset },
    teleporter: start.kind === "teleport" ? teleporterOf(run) : undefined,
  });
  await new Supervisor(session, run, id).start(start, given);
  return session;
}

function teleporterOf(run: MachineRun): ReceiveOptions {
  const { port, password } = run.settings.teleporter;
  const address = run.settings.teleporter.address || "127.0.0.1";
  if (password.startsWith("#SHA-512#"))
    throw new UsageError("VirtualBox has kept only a hash of the teleporter's password. Set it again.");
  if (!password && !isLoopback(address)) {
    throw new UsageError(`Anyone who reaches "${address}" could send a machine. Set a teleporter password.`);
  }
  const onListening = (): void => {
    run.setState("TeleportingIn");
    void reportLaunch();
  };
  return { port, address, password: password || undefined, onListening };
}
