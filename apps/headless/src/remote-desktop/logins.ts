import type { Authenticator, LoginGate } from "@vm/vrdp";
import { createLoginGate, loadAuthenticator } from "@vm/vrdp/node";
import { UsageError } from "../errors.js";
import type { Settings } from "../flags/flag.js";
import { pairsOf } from "./options.js";

/** Who may see the machine, by RDP or in the web viewer. */
export interface Logins {
  /** Absent for null authentication. */
  readonly gate: LoginGate | undefined;
  /** Whether the user chose null authentication, and so may use it beyond loopback. */
  readonly allowAnyone: boolean;
}

const loginsBySettings = new WeakMap<Settings, Promise<Logins>>();

/** The same for each server that asks, so that a failed try on one slows the next on all. */
export function loginsOf(settings: Settings): Promise<Logins> {
  const logins = loginsBySettings.get(settings) ?? readLogins(settings);
  loginsBySettings.set(settings, logins);
  return logins;
}

/** Throws a server's failure to start as a user's message. */
export function explainListening(error: NodeJS.ErrnoException, address?: string): never {
  if (!error.code?.endsWith("_OPEN_TO_ANYONE")) throw new UsageError(error.message);
  const problem = `Without authentication, anybody who reaches "${address}" would control the machine.`;
  throw new UsageError(`${problem} Add --vrde-auth-type external, or --vrde-auth-type null if you mean it.`);
}

async function readLogins(settings: Settings): Promise<Logins> {
  const authenticator = await chooseAuthenticator(settings).catch((error: Error) => {
    throw new UsageError(error.message);
  });
  return { gate: authenticator && createLoginGate(authenticator), allowAnyone: settings.vrdeAuthType === "null" };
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
