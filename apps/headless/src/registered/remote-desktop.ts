import type { Frozen, VrdeServerSettings } from "@vm/main";
import type { MachineRun } from "@vm/main/frontend";
import { tellUser } from "../errors.js";
import type { Settings } from "../flags/flag.js";

const USER_KEY = "VBoxAuthSimple/users/";

/** The `--vrde-…` flags that a machine's settings stand for. Those that were given go over them. */
export async function remoteDesktopFlagsOf(run: MachineRun, usualLibrary: string, given: Settings): Promise<Settings> {
  const { vrdeServer: server } = run.settings;
  const library = /^(default)?$/i.test(server.authLibrary) ? usualLibrary : server.authLibrary;
  const users = [...run.extraData].filter(([key]) => key.startsWith(USER_KEY));
  const needsLogin = server.authType !== "Null" && library.toLowerCase() !== "null";
  const isSimple = library.toLowerCase() === "vboxauthsimple";
  const logins: Settings = needsLogin
    ? {
        vrdeAuthType: "external",
        vrdeAuthLibrary: library,
        vrdeUser: isSimple ? users.map(([key, hash]) => `${key.slice(USER_KEY.length)}=${hash}`) : undefined,
      }
    : // Only a machine's own address counts as the wish to listen there without a login.
      { vrdeAuthType: server.properties["TCP/Address"] ? "null" : undefined };
  const hasOwnLogins = ["vrdeAuthType", "vrdeAuthLibrary", "vrdeUser"].some((key) => given[key] !== undefined);
  const properties = (await knownProperties(server)).map(([name, value]) => `${name}=${value}`);
  return {
    ...(hasOwnLogins ? {} : logins),
    // Without --vrde on, the server starts later, so that a port that is taken does not keep the guest from running.
    vrde: given.vrde ?? "off",
    vrdeConnections:
      given.vrdeConnections ??
      (server.allowMultiConnection ? "multiple" : server.reuseSingleConnection ? "replace" : "single"),
    vrdeProperty: [...properties, ...((given.vrdeProperty as string[] | undefined) ?? [])],
  };
}

export const wantsServer = ({ enabled, authType }: Frozen<VrdeServerSettings>): boolean =>
  enabled && authType !== "Guest";

/** VirtualBox's port 0 is the usual one, not any. */
export function propertyValue(name: string, value: string): string {
  return name === "TCP/Ports" && /^(0|default)$/i.test(value) ? "3389" : value;
}

async function knownProperties({ properties }: Frozen<VrdeServerSettings>): Promise<[string, string][]> {
  const entries = Object.entries(properties).map(([name, value]): [string, string] => [
    name,
    propertyValue(name, value),
  ]);
  if (entries.length === 0) return [];
  const { optionsFromProperties } = await import("@vm/vrdp/node");
  return entries.filter(([name]) => {
    try {
      return optionsFromProperties([[name, ""]]);
    } catch {
      return tellUser(`The RDP server has no property "${name}", which is left out.`);
    }
  });
}
