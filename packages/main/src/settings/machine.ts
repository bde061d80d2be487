import type { HardwareSettings, MachineSettings, TeleporterSettings } from "../api/settings.js";
import { at, list, record, textOf, within, type Codec } from "./codec.js";
import { hardwareFields } from "./hardware.js";
import { flag, integer, matching, name, text } from "./scalars.js";

/** New files are VirtualBox 7.0's: version 1.19. */
export const SETTINGS_VERSION = 19;

export const groupName = matching(/^(\/|(\/[^/|,\n\r]+)+)$/, "a path such as / or /web/staging");

const groupList = within(
  "Groups",
  list("Group", at("@name", groupName, "/"), (group) => group),
);

/** A machine that is in no group is in the root. */
const groups: Codec<string[]> = {
  read: (machine) => (machine?.find("Groups/Group") ? groupList.read(machine) : ["/"]),
  write: (machine, value, _old, label) => groupList.write(machine, value, groupList.read(machine), label),
};

const teleporter = record<TeleporterSettings>({
  enabled: at("@enabled", flag, false),
  port: at("@port", integer(0, 65_535), 0),
  address: at("@address", text, ""),
  password: at("@password", text, ""),
});

interface Codecs {
  /** Of a `Machine` element. */
  readonly machine: Codec<MachineSettings>;
  /** Of a `Snapshot` element. */
  readonly hardware: Codec<HardwareSettings>;
}

const codecsByVersion = new Map<number, Codecs>();

/** @param version - The file's, after the dot. */
export function codecsOf(version: number): Codecs {
  if (!codecsByVersion.has(version)) {
    const fields = hardwareFields(version);
    const machine = record<MachineSettings>({
      name: at("@name", name, ""),
      osTypeId: at("@OSType", name, "Other"),
      snapshotFolder: at("@snapshotFolder", text, "Snapshots"),
      description: textOf("Description"),
      teleporter: within("Teleporter", teleporter),
      ...fields,
      groups,
    });
    codecsByVersion.set(version, { machine, hardware: record(fields) });
  }
  return codecsByVersion.get(version)!;
}

/** Of a `Machine` element of the current version. */
export const machineSettings: Codec<MachineSettings> = {
  read: (element) => codecsOf(SETTINGS_VERSION).machine.read(element),
  write: (element, value, old = machineSettings.read(element)) =>
    codecsOf(SETTINGS_VERSION).machine.write(element, value, old),
};
