import { type Machine, type Snapshot, type VirtualBox, VirtualBoxError } from "@vm/main";
import { describeOptions, parseArguments, takeOperands, type Values } from "../arguments/options.js";
import { flag, list, oneOf, text } from "../arguments/values.js";
import { chooseSubcommand, type Command, type Subcommands, usagesOf } from "../command.js";
import { showProgress } from "../output/progress.js";
import { print } from "../output/streams.js";
import { withSession } from "../sessions.js";
import { describeSnapshot } from "../showvminfo/describe.js";
import { render } from "../showvminfo/rows.js";
import { snapshotRows } from "../showvminfo/snapshots.js";

const TAKE = {
  "description|desc|d": text(),
  live: flag,
  pause: flag,
  uniquename: list(oneOf("number", "timestamp", "space", "force")),
};
const EDIT = { current: flag, "name|new-name|n": text("NAME"), "description|new-description|desc|d": text() };
const LIST = { "details|D": flag, "machinereadable|M": flag };

function namesIn(snapshot: Snapshot | undefined): string[] {
  return snapshot ? [snapshot.name, ...snapshot.children.flatMap(namesIn)] : [];
}

function uniqueName(machine: Machine, name: string, ways: Values<typeof TAKE>["uniquename"]): string {
  const taken = new Set(namesIn(machine.rootSnapshot));
  if (!ways || (!ways.includes("force") && !taken.has(name))) return name;
  const stem = ways.includes("space") ? `${name} ` : name;
  if (ways.includes("timestamp")) return stem + new Date().toISOString();
  let number = 1;
  while (taken.has(stem + number)) number++;
  return stem + number;
}

function currentOf({ currentSnapshot, name }: Machine): Snapshot {
  if (currentSnapshot) return currentSnapshot;
  throw new VirtualBoxError("VBOX_E_OBJECT_NOT_FOUND", `The machine '${name}' does not have any snapshots.`);
}

async function restore(machine: Machine, snapshot: Snapshot): Promise<void> {
  print(`Restoring snapshot '${snapshot.name}' (${snapshot.id})`);
  await withSession(machine, (session) => showProgress(session.machine.restoreSnapshot(snapshot)));
}

const SUBCOMMANDS: Subcommands<{ machine: Machine; vbox: VirtualBox }> = {
  take: {
    usage: `NAME ${describeOptions(TAKE)}`,
    async run(words, { machine }) {
      const [{ description, live, uniquename }, name] = parseArguments(words, TAKE, "NAME");
      const { id } = await withSession(machine, ({ machine: locked }) =>
        showProgress(locked.takeSnapshot(uniqueName(locked, name, uniquename), { description, pause: !live })),
      );
      print(`Snapshot taken. UUID: ${id}`);
    },
  },
  delete: {
    usage: "SNAPSHOT",
    async run(words, { machine }) {
      const snapshot = machine.findSnapshot(...takeOperands(words, "SNAPSHOT"));
      print(`Deleting snapshot '${snapshot.name}' (${snapshot.id})`);
      await withSession(machine, (session) => showProgress(session.machine.deleteSnapshot(snapshot)));
    },
  },
  restore: {
    usage: "SNAPSHOT",
    run: (words, { machine }) => restore(machine, machine.findSnapshot(...takeOperands(words, "SNAPSHOT"))),
  },
  restorecurrent: {
    usage: "",
    run(words, { machine }) {
      takeOperands(words);
      return restore(machine, currentOf(machine));
    },
  },
  edit: {
    usage: "SNAPSHOT|--current [--name NAME] [--description TEXT]",
    run(words, { machine }) {
      const [{ current, name, description }, ...rest] = parseArguments(words, EDIT, "[SNAPSHOT]");
      const snapshot = current
        ? currentOf(machine)
        : machine.findSnapshot(...takeOperands(rest as string[], "SNAPSHOT"));
      return snapshot.update({ name, description });
    },
  },
  list: {
    usage: describeOptions(LIST),
    run(words, { machine }) {
      const [{ machinereadable }] = parseArguments(words, LIST);
      if (machine.rootSnapshot) return print(render(snapshotRows(machine), machinereadable));
      print("This machine does not have any snapshots");
      return 1;
    },
  },
  showvminfo: {
    usage: "SNAPSHOT",
    run(words, { machine, vbox }) {
      print(render(describeSnapshot(vbox, machine, machine.findSnapshot(...takeOperands(words, "SNAPSHOT")))));
    },
  },
};

export const snapshot: Command = {
  usage: usagesOf(SUBCOMMANDS, "VM"),
  examples: ["debian take clean --live", "debian restore clean"],
  run(words, vbox) {
    const [name] = takeOperands(words.slice(0, 1), "VM");
    return chooseSubcommand(SUBCOMMANDS, words.slice(1))({ machine: vbox.findMachine(name), vbox });
  },
};
