import type { Machine, SharedFolder, Snapshot, VirtualBox } from "@vm/main";
import { timestamp } from "../output/fields.js";
import { withConsole } from "../sessions.js";
import { STATES } from "../vocabulary.js";
import { deviceRows, remoteDesktopRows, sharedFolderRows, usbRows } from "./devices.js";
import { networkRows } from "./network.js";
import { keyed, labelled, row, type Row } from "./rows.js";
import { snapshotRows } from "./snapshots.js";
import { storageRows } from "./storage.js";
import { boardRows, graphicsRows, type Hardware, startRows } from "./system.js";

/** What only the machine's process knows. */
interface Run {
  readonly transientFolders: readonly SharedFolder[];
  readonly guest?: { readonly runLevel: number; readonly version?: string; readonly revision?: number };
}

const NO_RUN: Run = { transientFolders: [] };
const ANSWER_TIMEOUT_MS = 2000;

/** A machine that is stopping, or hangs, still has settings to show. */
async function askRun(machine: Machine): Promise<Run> {
  if (!["Running", "Paused"].includes(machine.state)) return NO_RUN;
  try {
    return await withConsole(machine, async (console) => {
      const status = console.send<Run["guest"]>("gueststatus");
      await status.waitForCompletion(ANSWER_TIMEOUT_MS);
      status.cancel();
      return { guest: await status, transientFolders: await console.getSharedFolders() };
    });
  } catch {
    return NO_RUN;
  }
}

function identityRows(vbox: VirtualBox, machine: Machine, name: string, hardware: Hardware): Row[] {
  const { groups, osTypeId } = machine.settings;
  return [
    row("name", "Name", name),
    row("groups", "Groups", groups.join(",")),
    row("ostype", "Guest OS", vbox.guestOSTypes.find(({ id }) => id === osTypeId)?.description ?? osTypeId),
    row("UUID", "UUID", machine.id),
    row("CfgFile", "Config file", machine.settingsFilePath),
    row("SnapFldr", "Snapshot folder", machine.snapshotFolder),
    row("LogFldr", "Log folder", machine.logFolder),
    row("hardwareuuid", "Hardware UUID", hardware.hardwareUuid || machine.id),
  ];
}

function stateRows({
  state,
  lastStateChange,
  stateFilePath,
}: Pick<Machine, "state" | "lastStateChange" | "stateFilePath">): Row[] {
  const [word, phrase] = STATES[state];
  const since = timestamp(lastStateChange);
  return [
    row("VMState", "State", word, `${phrase} (since ${since})`),
    keyed("VMStateChangeTime", since),
    stateFilePath ? keyed("VMStateFile", stateFilePath) : {},
  ];
}

function teleporterRows({ settings: { teleporter } }: Machine): Row[] {
  return [
    row("teleporterenabled", "Teleporter Enabled", teleporter.enabled),
    row("teleporterport", "Teleporter Port", teleporter.port),
    row("teleporteraddress", "Teleporter Address", teleporter.address),
    row("teleporterpassword", "Teleporter Password", teleporter.password && "<set>"),
  ];
}

function peripheralRows(machine: Machine, hardware: Hardware, run: Run, vrdePort?: number): Row[] {
  return [
    ...startRows(hardware),
    ...storageRows(machine, hardware),
    ...networkRows(hardware),
    ...deviceRows(hardware),
    ...remoteDesktopRows(hardware, vrdePort),
    ...usbRows(hardware),
    ...sharedFolderRows(hardware, run.transientFolders),
    row(
      "GuestMemoryBalloon",
      "Configured memory balloon",
      hardware.memoryBalloonSize,
      `${hardware.memoryBalloonSize}MB`,
    ),
  ];
}

function guestRows({ guest }: Run): Row[] {
  if (!guest) return [];
  const version =
    guest.version && row("GuestAdditionsVersion", "Additions version", `${guest.version} r${guest.revision ?? 0}`);
  return [row("GuestAdditionsRunLevel", "Additions run level", guest.runLevel), version || {}];
}

function descriptionRow(description: string): Row {
  return description ? { ...keyed("description", description), human: `Description:\n${description}` } : {};
}

function inaccessibleRows({ id, settingsFilePath, accessError }: Machine): Row[] {
  return [
    row("name", "Name", "<inaccessible>", "<inaccessible!>"),
    row("UUID", "UUID", id),
    row("CfgFile", "Config file", settingsFilePath),
    labelled("Access error details", accessError?.message ?? ""),
  ];
}

export async function describeMachine(vbox: VirtualBox, machine: Machine): Promise<Row[]> {
  if (!machine.accessible) return inaccessibleRows(machine);
  const run = await askRun(machine);
  const { settings, sessionName } = machine;
  return [
    ...identityRows(vbox, machine, settings.name, settings),
    ...boardRows(settings),
    ...stateRows(machine),
    ...graphicsRows(settings),
    ...teleporterRows(machine),
    ...peripheralRows(machine, settings, run, machine.vrdePort),
    sessionName ? row("SessionName", "Session name", sessionName) : {},
    descriptionRow(settings.description),
    ...guestRows(run),
    machine.rootSnapshot ? { human: "* Snapshots:" } : {},
    ...snapshotRows(machine),
  ];
}

export function describeSnapshot(vbox: VirtualBox, machine: Machine, snapshot: Snapshot): Row[] {
  const { settings, online, timeStamp, stateFilePath } = snapshot;
  return [
    ...identityRows(vbox, machine, snapshot.name, settings),
    ...boardRows(settings),
    ...stateRows({ state: online ? "Saved" : "PoweredOff", lastStateChange: timeStamp, stateFilePath }),
    ...graphicsRows(settings),
    ...peripheralRows(machine, settings, NO_RUN),
    descriptionRow(snapshot.description),
  ];
}
