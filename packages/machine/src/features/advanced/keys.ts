import type { DriveIdentity } from "@vm/devices";
import type { Dmi } from "@vm/firmware";
import { ascii, fileName, hostName, hostPattern, ipAddress, numberAmong, onOrOff, text, uuid } from "./values.js";
import { videoMode, wholeNumber, type ValueKind, type VideoMode } from "./values.js";

/** What a machine's extra data says. */
export class ExtraSettings {
  warpPercentage = 100;
  isTscTiedToExecution = false;
  hasSpeaker = false;
  readonly dmi: Dmi = {};
  /** File names, by the table's number. */
  readonly acpiTables = new Map<number, string>();
  /** By their number, from 1. */
  readonly videoModes = new Map<number, VideoMode>();
  /** By the drive's name, such as `ahci0`. */
  readonly drives = new Map<string, DriveIdentity>();
  /** By the card's number and the rule's name. */
  readonly hostMappings = new Map<string, HostMappingRule>();
  readonly vmmDev: VmmDevSettings = { getHostTimeDisabled: false, keepCredentials: false };
  /** Whether the guest may make symbolic links, by the name of a shared folder. */
  readonly symbolicLinks = new Map<string, boolean>();
}

export interface HostMappingRule {
  /** From 0. */
  readonly card: number;
  readonly name: string;
  readonly address?: string;
  readonly pattern?: string;
}

interface VmmDevSettings {
  getHostTimeDisabled: boolean;
  keepCredentials: boolean;
  heartbeatIntervalNs?: number;
  heartbeatTimeoutNs?: number;
}

export interface KeyRule<Value = unknown> {
  /** For each part of the key, the names that it may have. `*` is any. */
  readonly parts: readonly (readonly string[])[];
  readonly value: ValueKind<Value>;
  /** A guest that is running could not bear a change, or would never see it. */
  readonly isFixed?: boolean;
  /** @param parts - Those of the key that was given. */
  store(settings: ExtraSettings, value: Value, parts: readonly string[]): void;
}

/** @param key - With `|` between the alternatives for a part. */
function rule<Value>(key: string, value: ValueKind<Value>, store: KeyRule<Value>["store"]): KeyRule<Value> {
  return { parts: key.split("/").map((part) => part.split("|")), value, store };
}

const fixed = (keyRule: KeyRule): KeyRule => ({ ...keyRule, isFixed: true });
const numberIn = (part: string): number => Number(/\d+$/.exec(part));
const numbered = (name: string, first: number, count: number): string =>
  Array.from({ length: count }, (_, index) => `${name}${first + index}`).join("|");

const DEVICES = "VBoxInternal/Devices";
const [byte, dmiText, nanoseconds] = [wholeNumber(0, 255), text(255), wholeNumber(1e8, 1e15)];

const DMI: Record<string, [keyof Dmi, ValueKind<string | number>]> = {
  DmiBIOSVendor: ["biosVendor", dmiText],
  DmiBIOSVersion: ["biosVersion", dmiText],
  DmiBIOSReleaseDate: ["biosReleaseDate", dmiText],
  DmiBIOSReleaseMajor: ["biosReleaseMajor", byte],
  DmiBIOSReleaseMinor: ["biosReleaseMinor", byte],
  DmiBIOSFirmwareMajor: ["biosFirmwareMajor", byte],
  DmiBIOSFirmwareMinor: ["biosFirmwareMinor", byte],
  DmiSystemVendor: ["systemVendor", dmiText],
  DmiSystemProduct: ["systemProduct", dmiText],
  DmiSystemVersion: ["systemVersion", dmiText],
  DmiSystemSerial: ["systemSerial", dmiText],
  DmiSystemSKU: ["systemSku", dmiText],
  DmiSystemFamily: ["systemFamily", dmiText],
  DmiSystemUuid: ["systemUuid", uuid],
  DmiBoardVendor: ["boardVendor", dmiText],
  DmiBoardProduct: ["boardProduct", dmiText],
  DmiBoardVersion: ["boardVersion", dmiText],
  DmiBoardSerial: ["boardSerial", dmiText],
  DmiBoardAssetTag: ["boardAssetTag", dmiText],
  DmiBoardLocInChass: ["boardLocation", dmiText],
  DmiBoardBoardType: ["boardType", byte],
  DmiChassisVendor: ["chassisVendor", dmiText],
  DmiChassisType: ["chassisType", byte],
  DmiChassisVersion: ["chassisVersion", dmiText],
  DmiChassisSerial: ["chassisSerial", dmiText],
  DmiChassisAssetTag: ["chassisAssetTag", dmiText],
  DmiProcManufacturer: ["processorManufacturer", dmiText],
  DmiProcVersion: ["processorVersion", dmiText],
  DmiOEMVBoxVer: ["oemVersion", dmiText],
  DmiOEMVBoxRev: ["oemRevision", dmiText],
};

const DRIVE_IDENTITY: Record<string, [keyof DriveIdentity, ValueKind<string | boolean>]> = {
  SerialNumber: ["serial", ascii(20)],
  FirmwareRevision: ["firmware", ascii(8)],
  ModelNumber: ["model", ascii(40)],
  NonRotational: ["isNonRotational", onOrOff],
  ATAPIVendorId: ["packetVendor", ascii(8)],
  ATAPIProductId: ["packetProduct", ascii(16)],
  ATAPIRevision: ["packetRevision", ascii(4)],
};
const IDE_UNITS = ["PrimaryMaster", "PrimarySlave", "SecondaryMaster", "SecondarySlave"];

const HOST_MAPPING: Record<string, [keyof HostMappingRule, ValueKind<string>]> = {
  HostIP: ["address", ipAddress],
  HostName: ["pattern", hostName],
  HostNamePattern: ["pattern", hostPattern],
};

const VMMDEV: Record<string, [keyof VmmDevSettings, ValueKind<number | boolean>]> = {
  GetHostTimeDisabled: ["getHostTimeDisabled", onOrOff],
  KeepCredentials: ["keepCredentials", onOrOff],
  HeartbeatInterval: ["heartbeatIntervalNs", nanoseconds],
  HeartbeatTimeout: ["heartbeatTimeoutNs", nanoseconds],
};

/** The keys below `folder`, each of which sets one field of an object. */
function group(
  folder: string,
  keys: Record<string, [field: string, ValueKind<unknown>]>,
  objectOf: (settings: ExtraSettings, parts: readonly string[]) => object,
): KeyRule[] {
  return Object.entries(keys).map(([name, [field, kind]]) =>
    rule(`${folder}/${name}`, kind, (settings, value, parts) => Reflect.set(objectOf(settings, parts), field, value)),
  );
}

function entryOf<Entry>(entries: Map<string, Entry>, name: string, initial: Entry): Entry {
  if (!entries.has(name)) entries.set(name, initial);
  return entries.get(name)!;
}

function hostMappingOf({ hostMappings }: ExtraSettings, parts: readonly string[]): HostMappingRule {
  const [card, name] = [Number(parts[3]), parts.at(-2)!];
  return entryOf(hostMappings, `${card}/${name}`, { card, name });
}

const NAT = `${DEVICES}/e1000|pcnet|virtio-net/${numbered("", 0, 7)}/LUN#0`;

/** Every key that a machine takes, under the name that VirtualBox has for it. */
export const KEY_RULES: readonly KeyRule[] = [
  rule("VBoxInternal/TM/WarpDrivePercentage", wholeNumber(2, 20_000), (to, value) => (to.warpPercentage = value)),
  fixed(rule("VBoxInternal/TM/TSCTiedToExecution", onOrOff, (to, value) => (to.isTscTiedToExecution = value))),
  ...group(`${DEVICES}/pcbios/0/Config`, DMI, ({ dmi }) => dmi),
  rule(`${DEVICES}/acpi/0/Config/CustomTable|${numbered("CustomTable", 0, 4)}`, fileName, (to, file, parts) =>
    to.acpiTables.set(numberIn(parts[5]), file),
  ),
  ...group(`${DEVICES}/ahci/0/Config/${numbered("Port", 0, 6)}`, DRIVE_IDENTITY, ({ drives }, parts) =>
    entryOf(drives, `ahci${numberIn(parts[5])}`, {}),
  ).map(fixed),
  ...group(`${DEVICES}/piix3ide/0/Config/${IDE_UNITS.join("|")}`, DRIVE_IDENTITY, ({ drives }, parts) =>
    entryOf(drives, `ide${IDE_UNITS.indexOf(parts[5])}`, {}),
  ).map(fixed),
  fixed(
    rule(numbered("CustomVideoMode", 1, 16), videoMode, (to, mode, [key]) => to.videoModes.set(numberIn(key), mode)),
  ),
  // The place of the NAT driver's keys differs between VirtualBox's versions.
  ...group(`${NAT}/AttachedDriver/Config/HostResolverMappings/*`, HOST_MAPPING, hostMappingOf),
  ...group(`${NAT}/Config/HostResolverMappings/*`, HOST_MAPPING, hostMappingOf),
  // VirtualBox's codes choose a device of the host. Here they all mean the mixer.
  rule(
    `${DEVICES}/i8254/0/Config/PassthroughSpeaker`,
    numberAmong(0, 1, 2, 3, 9, 70, 79, 100),
    (to, code) => (to.hasSpeaker = code !== 0),
  ),
  ...group(`${DEVICES}/VMMDev/0/Config`, VMMDEV, ({ vmmDev }) => vmmDev),
  rule("VBoxInternal2/SharedFoldersEnableSymlinksCreate/*", onOrOff, (to, isOn, parts) =>
    to.symbolicLinks.set(parts[2], isOn),
  ),
];
