import { resolve } from "node:path";
import type { InitialGuestProperty, SharedFolder } from "@vm/hgcm";
import type { MachineConfig } from "@vm/machine";
import { recordGuestEvents } from "../control/guest-events.js";
import { UsageError } from "../errors.js";
import type { Connect, FlagGroup, Settings } from "./flag.js";

export const guestServicesFlags: FlagGroup = {
  heading: "Host-guest services:",
  flags: [
    {
      usage: "--share <NAME=DIR[:ro]>",
      key: "shares",
      type: "texts",
      pathPart: /(?<==).+?(?=(?::r[ow])?$)/is,
      help: "a shared folder, which --guest linux mounts at /mnt/NAME (repeatable)",
    },
    {
      usage: "--guest-property <NAME=VALUE>",
      key: "guestProperty",
      type: "texts",
      help: "set a guest property (repeatable)",
    },
    {
      usage: "--clipboard-mode <MODE>",
      key: "clipboardMode",
      type: "keyword",
      help: "bidirectional (default), hosttoguest, guesttohost or disabled",
      configuresMachine: true,
    },
    {
      usage: "--hgcm-service <PACKAGE>",
      key: "hgcmServices",
      type: "texts",
      pathPart: /^\.\.?\/.*/s,
      help: "load a service from an installed npm package or a ./module (repeatable)",
      configuresMachine: true,
    },
    {
      usage: "--no-guest-services",
      key: "guestServices",
      type: "switch",
      help: "leave out the device through which the guest reaches all of these",
      configuresMachine: true,
    },
  ],
  prepare: addServices,
};

function addServices(settings: Settings, config: MachineConfig): Connect {
  const { shares = [], guestProperty = [] } = settings as { shares?: string[]; guestProperty?: string[] };
  config.sharedFolders = [...(config.sharedFolders ?? []), ...shares.map(parseShare)];
  config.guestProperties = [...(config.guestProperties ?? []), ...guestProperty.map(parseProperty)];
  return recordGuestEvents;
}

function parseShare(text: string): SharedFolder {
  const [, name, folder, access = "rw"] = /^([^=]+)=(.*?)(?::(ro|rw))?$/is.exec(text) ?? [];
  if (!folder) throw new UsageError(`--share must be NAME=DIR or NAME=DIR:ro, such as src=., not "${text}".`);
  return { name, hostPath: resolve(folder), readOnly: access.toLowerCase() === "ro", autoMount: true };
}

function parseProperty(text: string): InitialGuestProperty {
  const [, name, value] = /^([^=]+)=(.*)$/s.exec(text) ?? [];
  if (name === undefined) throw new UsageError(`--guest-property must be NAME=VALUE, not "${text}".`);
  return { name, value };
}
