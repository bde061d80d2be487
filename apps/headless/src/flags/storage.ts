import type { DiskConfig, Machine, MachineConfig } from "@vm/machine";
import { UsageError } from "../errors.js";
import { readPasswordFile } from "../text-files.js";
import type { Connect, Flag, FlagGroup, Settings } from "./flag.js";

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
      help: "lets images refer to files there, or to that one file or drive (repeatable)",
      configuresMachine: true,
    },
    {
      usage: "--disk-password-file <FILE>",
      key: "diskPasswordFiles",
      type: "files",
      help: "its first line unlocks encrypted disks (repeatable)",
    },
  ],
  prepare,
};

async function prepare(settings: Settings, config: MachineConfig): Promise<Connect> {
  collectDisks(settings, config);
  const files = (settings.diskPasswordFiles ?? []) as string[];
  const passwords = await Promise.all(files.map(readPasswordFile));
  return async ({ machine }) => {
    for (const [index, password] of passwords.entries()) {
      if (await unlockDisks(machine, password)) continue;
      throw new UsageError(`The password in "${files[index]}" unlocks no disk of this machine.`);
    }
  };
}

/** @returns Whether any of the missing passwords was this one. */
async function unlockDisks(machine: Machine, password: string): Promise<boolean> {
  const missing = machine.missingPasswords();
  for (const id of missing) {
    await machine.addPassword(id, password).catch((error: Error & { code?: string }) => {
      if (error.code !== "DISK_WRONG_PASSWORD") throw error;
    });
  }
  return machine.missingPasswords().length < missing.length;
}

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
