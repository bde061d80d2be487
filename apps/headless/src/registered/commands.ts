import type { MachineRun } from "@vm/main/frontend";
import { optionalText, requiredText, type ControlCommands, type ControlRequest } from "../control/commands.js";
import { standardCommands } from "../control/index.js";
import { UsageError } from "../errors.js";
import { Saves } from "../saves.js";
import type { Session } from "../session.js";
import type { Supervisor } from "./supervisor.js";

type Command = ControlCommands[string];

/** What these change is in the settings file, so a session must change it there. */
const THROUGH_SETTINGS = ["natpf", "natpfdelete", "setlinkstate", "changemedium"];

/** The control socket of a registered machine. */
export function registeredCommands(session: Session, supervisor: Supervisor): ControlCommands {
  const standard = standardCommands(new Saves(session, { state: undefined, restore: undefined }));
  const commands = Object.entries({
    ...standard,
    ...Object.fromEntries(THROUGH_SETTINGS.map((name) => [name, () => refuse(name)])),
    ...stateCommands(supervisor, standard),
    ...settingsCommands(supervisor, standard),
    metrics: ({ parameters }: ControlRequest) => supervisor.run.serveMetrics(parameters),
  });
  const showingState =
    (command: Command): Command =>
    async (request) => {
      try {
        return await command(request);
      } finally {
        supervisor.showState();
      }
    };
  return Object.fromEntries(commands.map(([name, command]) => [name, showingState(command)]));
}

function refuse(name: string): never {
  throw new UsageError(`A registered machine takes no "${name}". Change its settings in a shared session.`);
}

function stateCommands(supervisor: Supervisor, standard: ControlCommands): ControlCommands {
  return {
    savestate(request: ControlRequest): Promise<void> {
      if (optionalText(request, "file") === undefined) return supervisor.saveState(request);
      throw new UsageError("A registered machine saves into its own folder. Leave the file out, or use checkpoint.");
    },
    takesnapshot(request: ControlRequest): Promise<string> {
      const [description, id] = [optionalText(request, "description"), optionalText(request, "id")];
      return supervisor.takeSnapshot(
        requiredText(request, "name"),
        { description, id, pause: !!request.parameters.pause },
        request,
      );
    },
    deletesnapshot: (request) => supervisor.deleteSnapshot(requiredText(request, "id"), request),
    checkpoint: (request) => supervisor.inTurn("LiveSnapshotting", async () => standard.checkpoint(request)),
    teleport: (request) => supervisor.inTurn("Teleporting", async () => standard.teleport(request)),
  };
}

function settingsCommands(supervisor: Supervisor, standard: ControlCommands): ControlCommands {
  const isPermanent = (name: string): boolean =>
    supervisor.run.settings.sharedFolders.some((folder) => folder.name === name);
  async function setVrdeProperty(request: ControlRequest, name: string, value: string): Promise<unknown> {
    await supervisor.editSettings(({ vrdeServer }) => {
      if (value) vrdeServer.properties[name] = value;
      else Reflect.deleteProperty(vrdeServer.properties, name);
    });
    return standard.vrdeinfo(request);
  }
  const keepingProperties =
    (command: Command): Command =>
    async (request) => {
      await command(request);
      await supervisor.properties.store();
    };
  return {
    changesettings: ({ parameters }) =>
      supervisor.changeSettings(parameters as Parameters<MachineRun["changeSettings"]>[0]),
    async vrde(request: ControlRequest): Promise<unknown> {
      const status = await standard.vrde(request);
      await supervisor.editSettings(({ vrdeServer }) => (vrdeServer.enabled = request.parameters.enabled as boolean));
      return status;
    },
    vrdeport: (request) => setVrdeProperty(request, "TCP/Ports", requiredText(request, "ports")),
    vrdeproperty: (request) => setVrdeProperty(request, requiredText(request, "name"), requiredText(request, "value")),
    guestpropertyset: keepingProperties(standard.guestpropertyset),
    guestpropertydelete: keepingProperties(standard.guestpropertydelete),
    sharedfolderlist: ({ session }) =>
      session.machine.sharedFolders.list().map((folder) => ({ ...folder, isPermanent: isPermanent(folder.name) })),
    sharedfolderremove(request: ControlRequest): unknown {
      const name = requiredText(request, "name");
      if (!isPermanent(name)) return standard.sharedfolderremove(request);
      throw new UsageError(`The shared folder "${name}" is permanent, not transient.`);
    },
  };
}
