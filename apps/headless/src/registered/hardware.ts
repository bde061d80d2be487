import { existsSync } from "node:fs";
import { checkExtraData, type MachineConfig } from "@vm/machine";
import type { Frozen, HardwareSettings, NetworkAdapter, SerialPortSettings, SharedFolder } from "@vm/main";
import { HARDWARE_LIMITS, type MachineRun } from "@vm/main/frontend";
import { tellUser } from "../errors.js";

type Settings = Frozen<HardwareSettings>;
type Card = NonNullable<MachineConfig["moreNics"]>[number];

export const COM1_BASE = 0x3f8;
const TOTAL_VRAM_MIB = 128;
const SYSTEM_UUID = "VBoxInternal/Devices/pcbios/0/Config/DmiSystemUuid";
const BOOT_DRIVES: Readonly<Record<string, string>> = { HardDisk: "disk", DVD: "cdrom", Floppy: "floppy" };
const SOUND_CARDS = { AC97: "ac97", SB16: "sb16", HDA: "hda", VirtioSound: "virtio" } as const;

/** The emulated machine that comes closest to a registered one. A saved state brings its own hardware. */
export function machineConfigOf(run: MachineRun, machineId: string, isBoot: boolean): MachineConfig {
  const { settings } = run;
  const { disks, diskFolders, warnings } = run.getStorage();
  warnings.forEach(tellUser);
  const [{ nic, nicType, macAddress, ...network }, ...moreNics] = settings.networkAdapters
    .slice(0, HARDWARE_LIMITS.networkCards)
    .map(cardOf);
  return {
    ...(isBoot ? { ...hardwareOf(settings), nic, nicType, macAddress } : {}),
    ...network,
    moreNics: moreNics.slice(0, moreNics.findLastIndex((card) => card.nic !== "none") + 1),
    disks,
    diskFolders,
    extraData: {
      ...(isBoot ? { [SYSTEM_UUID]: settings.hardwareUuid || machineId } : {}),
      ...machineKeys(run.extraData),
    },
    sharedFolders: settings.sharedFolders.filter(isPresent).map(shareOf),
    guestProperties: run.guestProperties.map(({ timestamp, ...property }) => ({ ...property, timestampNs: timestamp })),
    clipboardMode: clipboardModeOf(settings),
  };
}

function hardwareOf(settings: Settings): MachineConfig {
  const { graphicsAdapter, audioAdapter } = settings;
  const monitors = Math.min(graphicsAdapter.monitorCount, HARDWARE_LIMITS.monitors);
  const vramPower = Math.min(
    Math.ceil(Math.log2(graphicsAdapter.vramSize)),
    Math.floor(Math.log2(TOTAL_VRAM_MIB / monitors)),
  );
  return {
    memory: Math.min(settings.memorySize, HARDWARE_LIMITS.memoryMib),
    cpus: Math.min(settings.cpuCount, HARDWARE_LIMITS.cpus),
    monitors,
    vram: Math.max(4, 2 ** vramPower),
    bootOrder: [...new Set(settings.bootOrder.flatMap((device) => BOOT_DRIVES[device] ?? []))].join(",") || undefined,
    audioController: audioAdapter.enabled ? SOUND_CARDS[audioAdapter.audioController] : undefined,
    moreSerialPorts: settings.serialPorts.filter(isFurtherPort).map(({ ioBase, irq }) => ({ ioBase, irq })),
  };
}

export const isFurtherPort = ({ enabled, ioBase }: Frozen<SerialPortSettings>): boolean =>
  enabled && ioBase !== COM1_BASE;

function cardOf({
  enabled,
  attachmentType,
  adapterType,
  macAddress,
  cableConnected,
  natEngine,
}: Frozen<NetworkAdapter>): Card {
  if (!enabled) return { nic: "none" };
  const card = {
    nicType: adapterType === "Virtio" ? "virtio" : "e1000",
    macAddress: macAddress || undefined,
    cableConnected,
  } as const;
  if (attachmentType !== "NAT") return { ...card, nic: "null" };
  return {
    ...card,
    nic: "nat",
    natNetwork: natEngine.network || undefined,
    natHostLoopback: natEngine.localhostReachable,
    natBindAddress: natEngine.hostIp || undefined,
    natDns: natEngine.dnsProxy && !natEngine.dnsUseHostResolver ? "proxy" : undefined,
    tftpFolder: natEngine.tftpPrefix || undefined,
    tftpServer: natEngine.tftpNextServer || undefined,
    tftpBootFile: natEngine.tftpBootFile || undefined,
  };
}

/** As in VirtualBox, a wrong `VBoxInternal/` key stops the start. Those of `VBoxInternal2/` are mostly for others. */
function machineKeys(extraData: ReadonlyMap<string, string>): Record<string, string> {
  const isOurs = ([key]: [string, string]): boolean =>
    /^(VBoxInternal\/|CustomVideoMode)/i.test(key) || (/^VBoxInternal2\//i.test(key) && isKnown(key));
  return Object.fromEntries([...extraData].filter(isOurs));
}

function isKnown(key: string): boolean {
  try {
    checkExtraData(key, "1");
    return true;
  } catch {
    return false;
  }
}

function isPresent({ name, hostPath }: Frozen<SharedFolder>): boolean {
  if (!existsSync(hostPath)) tellUser(`The shared folder "${name}" is left out, because "${hostPath}" does not exist.`);
  return existsSync(hostPath);
}

export function shareOf({
  writable,
  autoMountPoint,
  ...rest
}: Frozen<SharedFolder>): NonNullable<MachineConfig["sharedFolders"]>[number] {
  return { ...rest, readOnly: !writable, autoMountPoint: autoMountPoint || undefined };
}

export function clipboardModeOf({ clipboardMode }: Settings): Lowercase<Settings["clipboardMode"]> {
  return clipboardMode.toLowerCase() as Lowercase<Settings["clipboardMode"]>;
}
