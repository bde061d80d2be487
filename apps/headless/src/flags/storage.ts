import type { DiskConfig, MachineConfig } from "@vm/machine";
import { UsageError } from "../errors.js";
import type { Flag, FlagGroup, Settings } from "./flag.js";

const SHORTHANDS: Record<string, { help: string; disk: DiskConfig }> = {
  hda: { help: "a hard disk on IDE: raw, VDI, VMDK, VHD or qcow2", disk: { unit: 0 } },
  hdb: { help: "a second one", disk: { unit: 1 } },
  cdrom: { help: "an ISO file in a CD drive on IDE", disk: { type: "cdrom", unit: 2 } },
  fda: { help: "a floppy disk", disk: { type: "floppy", unit: 0 } },
};
const OPTIONS = ["controller", "unit", "type", "access", "format"];

const shorthandFlags = Object.entries(SHORTHANDS).map(([key, { help }]): Flag => ({
  usage: `--${key} <FILE>`,
  key,
  type: "file",
  help,
}));

export const storageFlags: FlagGroup = {
  heading: "Disks:",
  flags: [
    ...shorthandFlags,
    {
      usage: "--disk <FILE[,K=V]>",
      key: "disks",
      type: "files",
      help: "any disk (repeatable): controller=ide|ahci|virtio|floppy, unit=N, type=disk|cdrom|floppy, access=write|read|temporary, format=raw|vdi|vmdk|vhd|qcow2",
    },
    {
      usage: "--disk-folder <DIR>",
      key: "diskFolders",
      type: "files",
      help: "lets images have their parents and extents there too (repeatable)",
      configuresMachine: true,
    },
  ],
  prepare: collectDisks,
};

function collectDisks(settings: Settings, config: MachineConfig): void {
  const disks = [
    ...Object.entries(SHORTHANDS)
      .filter(([key]) => settings[key] !== undefined)
      .map(([key, { disk }]) => ({ ...disk, file: String(settings[key]) })),
    ...((settings.disks ?? []) as string[]).map(parseDisk),
  ];
  if (disks.length > 0) config.disks = disks;
}

/** Options are taken from the end, so a file's name may have commas. The machine checks their values. */
function parseDisk(text: string): DiskConfig {
  const disk: Record<string, string | number> = {};
  let file = text;
  for (let option; (option = /,\s*(\w+)\s*=([^,./\\]*)$/.exec(file)); file = file.slice(0, option.index)) {
    const [name, value] = [option[1].toLowerCase(), option[2].trim().toLowerCase()];
    if (!OPTIONS.includes(name)) throw new UsageError(`--disk has no option "${name}". It has ${OPTIONS.join(", ")}.`);
    if (name in disk) throw new UsageError(`--disk ${text} gives ${name} twice. Remove one.`);
    disk[name] = name === "unit" && /^\d+$/.test(value) ? Number(value) : value;
  }
  return file === "" ? disk : { ...disk, file };
}
