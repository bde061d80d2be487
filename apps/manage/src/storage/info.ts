import type { Medium, MediumInfo, VirtualBox } from "@vm/main";
import { parseOptions, takeOperands } from "../arguments/options.js";
import type { Command } from "../command.js";
import { enabledOrDisabled, type Field, fieldLines, MIB, onOrOff } from "../output/fields.js";
import { print } from "../output/streams.js";
import { borrowMedium, KIND_HINT, splitKind } from "./media.js";

const LABEL_WIDTH = 16;
const NEXT_LINE = `\n${" ".repeat(LABEL_WIDTH)}`;
const STATES = {
  Created: "created",
  LockedRead: "locked read",
  LockedWrite: "locked write",
  Inaccessible: "inaccessible",
};

const megabytes = (bytes: number): string => `${Math.floor(bytes / MIB)} MBytes`;

function variantName({ parent }: Medium, { variant }: MediumInfo): string {
  const growth = variant === "Fixed" ? "fixed" : parent ? "differencing" : "dynamic";
  return `${growth} ${variant === "VmdkStreamOptimized" ? "streamOptimized" : "default"}`;
}

function userOf(vbox: VirtualBox, medium: Medium, machineId: string): string {
  const machine = vbox.findMachine(machineId);
  const snapshots = medium.getSnapshotIds(machineId).filter((id) => id !== machineId);
  const inSnapshots = snapshots.map((id) => ` [${machine.findSnapshot(id).name} (UUID: ${id})]`);
  return `${machine.name} (UUID: ${machineId})${inSnapshots.join("")}`;
}

/** The short form is that of `list hdds`. */
export async function describeMedium(vbox: VirtualBox, medium: Medium, isLong: boolean): Promise<string[]> {
  const info = await medium.refreshState();
  const { parent, type, deviceType } = medium;
  const encryption = medium.getEncryptionSettings();
  const long = (label: string, value: () => string): Field => [label, (isLong && value()) || undefined];
  const normalKind = type === "Normal" ? ` (${parent ? "differencing" : "base"})` : "";
  return fieldLines(LABEL_WIDTH, [
    ["UUID", medium.id],
    ["Parent UUID", deviceType === "HardDisk" ? (parent?.id ?? "base") : undefined],
    ["State", STATES[info.state]],
    long("Access Error", () => info.lastAccessError),
    long("Description", () => medium.description),
    ["Type", type.toLowerCase() + normalKind],
    long("Auto-Reset", () => (parent ? onOrOff(medium.autoReset) : "")),
    ["Location", medium.location],
    ["Storage format", medium.format],
    long("Format variant", () => variantName(medium, info)),
    ["Capacity", megabytes(info.logicalSize)],
    long("Size on disk", () => megabytes(info.size)),
    ["Encryption", enabledOrDisabled(encryption !== undefined)],
    long("Cipher", () => encryption?.cipher ?? ""),
    long("Password ID", () => encryption?.passwordId ?? ""),
    long("Property", () =>
      Object.entries(medium.properties)
        .filter(([name]) => !name.startsWith("CRYPT/"))
        .map((pair) => pair.join("="))
        .join(NEXT_LINE),
    ),
    long("In use by VMs", () => medium.machineIds.map((id) => userOf(vbox, medium, id)).join(NEXT_LINE)),
    long("Child UUIDs", () => medium.children.map(({ id }) => id).join(NEXT_LINE)),
  ]);
}

export const showmediuminfo: Command = {
  usage: [`${KIND_HINT} UUID|FILE`],
  examples: ["debian.vdi"],
  async run(words, vbox) {
    const [kind, rest] = splitKind(parseOptions(words, {}).operands);
    const [name] = takeOperands(rest, "The medium");
    print(await borrowMedium(vbox, name, kind, (medium) => describeMedium(vbox, medium, true)));
  },
};
