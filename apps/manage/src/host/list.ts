import { cpus, freemem, release, totalmem, type } from "node:os";
import type { Machine, Medium, VirtualBox } from "@vm/main";
import { describeOptions, parseOptions, readAll, takeOperands, type Values } from "../arguments/options.js";
import { choice, flag } from "../arguments/values.js";
import type { Command } from "../command.js";
import { fieldLines, MIB, onOrOff, timestamp } from "../output/fields.js";
import { print } from "../output/streams.js";
import { isOnline } from "../sessions.js";

const OPTIONS = { "long|l": flag, "sorted|s": flag };

type Lister = (vbox: VirtualBox, options: Values<typeof OPTIONS>) => string[] | Promise<string[]>;

/** Each block is followed by an empty line. */
async function blocks<Item>(
  items: readonly Item[],
  describe: (item: Item) => string[] | Promise<string[]>,
): Promise<string[]> {
  const lines = [];
  for (const item of items) lines.push(...(await describe(item)), "");
  return lines;
}

function machineLister(include: (machine: Machine) => boolean): Lister {
  return async (vbox, { long, sorted }) => {
    const nameOf = (machine: Machine): string => (machine.accessible ? machine.name : "<inaccessible>");
    const entries = vbox.machines.filter(include).map((machine) => ({ machine, name: nameOf(machine) }));
    if (sorted) entries.sort((one, other) => one.name.localeCompare(other.name));
    if (!long) return entries.map(({ machine, name }) => `"${name}" {${machine.id}}`);
    const [{ describeMachine }, { render }] = await Promise.all([
      import("../showvminfo/describe.js"),
      import("../showvminfo/rows.js"),
    ]);
    return blocks(entries, async ({ machine }) => render(await describeMachine(vbox, machine)));
  };
}

const withDescendants = (medium: Medium): Medium[] => [medium, ...medium.children.flatMap(withDescendants)];

function mediumLister(kind: "hardDisks" | "dvdImages" | "floppyImages"): Lister {
  return async (vbox, { long = false }) => {
    const { describeMedium } = await import("../storage/info.js");
    return blocks(vbox[kind].flatMap(withDescendants), (medium) => describeMedium(vbox, medium, long));
  };
}

const listOsTypes: Lister = ({ guestOSTypes }) =>
  blocks(guestOSTypes, ({ id, description, familyId, familyDescription, is64Bit }) =>
    fieldLines(13, [
      ["ID", id],
      ["Description", description],
      ["Family ID", familyId],
      ["Family Desc", familyDescription],
      ["64 bit", `${is64Bit}`],
    ]),
  );

const listSystemProperties: Lister = ({ apiVersion, systemProperties: properties }) =>
  fieldLines(33, [
    ["API version", apiVersion],
    ["Default machine folder", properties.defaultMachineFolder],
    ["Exclusive HW virtualization use", onOrOff(properties.exclusiveHwVirt)],
    ["Default hard disk format", properties.defaultHardDiskFormat],
    ["VRDE auth library", properties.vrdeAuthLibrary],
    ["Webservice auth. library", properties.webServiceAuthLibrary],
    ["Log history count", properties.logHistoryCount],
    ["Default frontend", properties.defaultFrontend],
    ["Autostart database path", properties.autostartDatabasePath],
    ["Logging Level", properties.loggingLevel],
  ]);

const listHost: Lister = () => [
  "Host Information:",
  "",
  ...fieldLines(0, [
    ["Host time", `${timestamp(new Date())}Z`],
    ["Processor online count", cpus().length],
    ["Processor count", cpus().length],
    ...cpus().map(({ model }, index) => [`Processor#${index} description`, model] as const),
    ["Memory size", `${Math.floor(totalmem() / MIB)} MByte`],
    ["Memory available", `${Math.floor(freemem() / MIB)} MByte`],
    ["Operating system", type()],
    ["Operating system version", release()],
  ]),
];

/** Clients ask for the host's networks and devices that a machine could use. There are none. */
const listNothing: Lister = () => [];

const LISTS: Record<string, Lister> = {
  vms: machineLister(() => true),
  runningvms: machineLister((machine) => machine.accessible && isOnline(machine)),
  groups: ({ machineGroups }) => machineGroups.map((group) => `"${group}"`),
  hdds: mediumLister("hardDisks"),
  dvds: mediumLister("dvdImages"),
  floppies: mediumLister("floppyImages"),
  ostypes: listOsTypes,
  systemproperties: listSystemProperties,
  hostinfo: listHost,
  hostdrives: async () => (await import("./drives.js")).describeHostDrives(),
  extpacks: () => ["Extension Packs: 0"],
  ...Object.fromEntries(
    "bridgedifs hostonlyifs hostonlynets intnets natnets natnetworks dhcpservers hostdvds hostfloppies usbhost usbfilters webcams"
      .split(" ")
      .map((name) => [name, listNothing]),
  ),
};

export const list: Command = {
  usage: [
    `${describeOptions(OPTIONS)} vms|runningvms|groups|hdds|dvds|floppies|ostypes|systemproperties|hostinfo|hostdrives`,
  ],
  notes: ["The lists of the host's networks, DVD drives and USB devices are empty, because no machine can use them."],
  examples: ["vms", "--long hdds"],
  async run(words, vbox) {
    const { values, operands } = parseOptions(words, OPTIONS);
    print(await readAll("list", choice(LISTS), takeOperands(operands, "What to list"))(vbox, values));
  },
};
