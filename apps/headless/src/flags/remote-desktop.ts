import { UsageError } from "../errors.js";
import type { Connect, Flag, FlagGroup, Settings } from "./flag.js";

const serverFlags: Flag[] = [
  {
    usage: "--vrde-port <LIST>",
    key: "vrdePort",
    type: "number",
    help: "the first free one of 5000,5010-5012; 0 for any (default 3389)",
  },
  {
    usage: "--vrde-address <ADDRESS>",
    key: "vrdeAddress",
    type: "text",
    help: "where to listen: loopback (default), an address, or * for all",
  },
  {
    usage: "--vrde-connections <MODE>",
    key: "vrdeConnections",
    type: "keyword",
    help: "single (default), replace or multiple",
  },
  {
    usage: "--vrde-auth-type <TYPE>",
    key: "vrdeAuthType",
    type: "keyword",
    help: "null (default on loopback) or external",
  },
  {
    usage: "--vrde-auth-library <NAME>",
    key: "vrdeAuthLibrary",
    type: "text",
    help: "VBoxAuth (PAM), VBoxAuthSimple, or an installed package",
  },
  {
    usage: "--vrde-user <NAME=HASH>",
    key: "vrdeUser",
    type: "texts",
    help: "a user and a password's SHA-256 or salted hash; repeatable",
  },
  {
    usage: "--vrde-property <NAME=VALUE>",
    key: "vrdeProperty",
    type: "texts",
    help: "such as Security/Method=negotiate; repeatable",
  },
];

export const remoteDesktopFlags: FlagGroup = {
  heading: "Remote desktop:",
  flags: [
    {
      usage: "--vrde <STATE>",
      key: "vrde",
      type: "keyword",
      defersWith: "config",
      help: "the RDP server: on, off, or config (default)",
    },
    ...serverFlags,
  ],
  prepare: prepareServer,
};

async function prepareServer(settings: Settings): Promise<Connect | void> {
  const { vrde = "config" } = settings;
  if (vrde === "off") return;
  if (vrde === "config") {
    const idle = serverFlags.find(({ key }) => settings[key] !== undefined);
    if (idle)
      throw new UsageError(`${idle.usage.split(" ")[0]} has no effect while the RDP server is off. Add --vrde on.`);
    return;
  }
  if (vrde !== "on") throw new UsageError(`--vrde must be on, off or config, not "${vrde}".`);
  // Loaded here, so that a machine without the server starts no slower.
  const { readListenOptions } = await import("../remote-desktop/options.js");
  const { connectRemoteDesktop } = await import("../remote-desktop/connect.js");
  const options = await readListenOptions(settings);
  return (session) => connectRemoteDesktop(session, options);
}
