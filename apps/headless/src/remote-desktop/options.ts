import type { Authenticator, ConnectionMode } from "@vm/vrdp";
import { type ListenOptions, loadAuthenticator, optionsFromProperties } from "@vm/vrdp/node";
import { UsageError } from "../errors.js";
import type { Settings } from "../flags/flag.js";

const CONNECTION_MODES: readonly ConnectionMode[] = ["single", "replace", "multiple"];

/** The server's options from the `--vrde-…` flags. */
export async function readListenOptions(settings: Settings): Promise<ListenOptions> {
  const { vrdePort, vrdeAddress, vrdeProperty, vrdeAuthType, vrdeConnections = "single" } = settings;
  const connections = CONNECTION_MODES.find((mode) => mode === vrdeConnections);
  if (!connections)
    throw new UsageError(`--vrde-connections must be single, replace or multiple, not "${vrdeConnections}".`);
  try {
    const options = optionsFromProperties(pairsOf(vrdeProperty, "--vrde-property takes NAME=VALUE"));
    return {
      ...options,
      port: (vrdePort as number | string | undefined) ?? options.port,
      address: (vrdeAddress as string | undefined) ?? options.address,
      connections,
      authenticator: await chooseAuthenticator(settings),
      allowAnyone: vrdeAuthType === "null",
    };
  } catch (error) {
    throw new UsageError((error as Error).message);
  }
}

async function chooseAuthenticator({
  vrdeAuthType,
  vrdeAuthLibrary,
  vrdeUser,
}: Settings): Promise<Authenticator | undefined> {
  const namesLogins = vrdeAuthLibrary !== undefined || vrdeUser !== undefined;
  const type = vrdeAuthType ?? (namesLogins ? "external" : "null");
  if (type !== "null" && type !== "external")
    throw new UsageError(`--vrde-auth-type must be null or external, not "${type}".`);
  if (type === "null") {
    if (namesLogins)
      throw new UsageError("--vrde-auth-type null would ignore --vrde-user and --vrde-auth-library. Leave it out.");
    return undefined;
  }
  const library = String(vrdeAuthLibrary ?? (vrdeUser ? "VBoxAuthSimple" : "VBoxAuth"));
  if (vrdeUser && library.toLowerCase() !== "vboxauthsimple") {
    throw new UsageError(`--vrde-user is for VBoxAuthSimple, and "${library}" would ignore it. Leave one of them out.`);
  }
  return loadAuthenticator(library, { users: Object.fromEntries(pairsOf(vrdeUser, "--vrde-user takes NAME=HASH")) });
}

function pairsOf(texts: Settings[string], form: string): [string, string][] {
  return ((texts as string[] | undefined) ?? []).map((text) => {
    const equals = text.indexOf("=");
    if (equals < 1) throw new UsageError(`${form}, not "${text}".`);
    return [text.slice(0, equals).trim(), text.slice(equals + 1)];
  });
}
