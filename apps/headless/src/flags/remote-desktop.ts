import { UsageError } from "../errors.js";
import { RemoteDesktop } from "../remote-desktop/remote-desktop.js";
import type { Connect, Flag, FlagGroup, Settings } from "./flag.js";

const SHARED_WITH_WEB_VIEWER = ["vrdeAuthType", "vrdeAuthLibrary", "vrdeUser", "vrdeProperty"];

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

async function prepareServer(settings: Settings): Promise<Connect> {
  const { vrde = "config" } = settings;
  if (vrde === "on") await checkSettings(settings);
  else if (vrde === "config") refuseIdleFlags(settings);
  else if (vrde !== "off") throw new UsageError(`--vrde must be on, off or config, not "${vrde}".`);
  return (session) => new RemoteDesktop(session, settings).setEnabled(vrde === "on");
}

/** The server's code is loaded here, so that a machine without it starts no slower. */
async function checkSettings(settings: Settings): Promise<void> {
  (await import("../remote-desktop/options.js")).readListenOptions(settings);
  await (await import("../remote-desktop/logins.js")).loginsOf(settings);
}

function refuseIdleFlags(settings: Settings): void {
  const isUsed = (key: string): boolean => settings.webViewer !== undefined && SHARED_WITH_WEB_VIEWER.includes(key);
  const name = serverFlags.find(({ key }) => settings[key] !== undefined && !isUsed(key))?.usage.split(" ")[0];
  if (name) throw new UsageError(`${name} has no effect while the RDP server is off. Add --vrde on.`);
}
