import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { join, resolve as resolvePath } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import type { Authenticator } from "../../security/login-gate.js";
import { pamAuthenticator } from "./pam.js";
import { simpleAuthenticator } from "./simple.js";

/** What the libraries of {@link loadAuthenticator} need. */
export interface AuthenticatorOptions {
  /** For `VBoxAuthSimple`: each user's password hash. */
  readonly users?: Readonly<Record<string, string>>;
  /** For `VBoxAuth`: the PAM service. The default is `VBOX_AUTH_PAM_SERVICE` from the environment, or `login`. */
  readonly pamService?: string;
  /** For a module: the folder from which it is resolved. The default is the working directory. */
  readonly searchFrom?: string;
}

/**
 * An authentication library by name: `VBoxAuth` for the host's accounts through PAM, `VBoxAuthSimple` for a list of
 * users, or an installed package or a path whose default export is an {@link Authenticator}.
 */
export async function loadAuthenticator(name: string, options: AuthenticatorOptions = {}): Promise<Authenticator> {
  const { users = {}, pamService = process.env.VBOX_AUTH_PAM_SERVICE || "login", searchFrom = "." } = options;
  if (name.toLowerCase() === "vboxauth") return pamAuthenticator(pamService);
  if (name.toLowerCase() === "vboxauthsimple") return simpleAuthenticator(users);
  const url = await locate(name, join(resolvePath(searchFrom), "index.js"));
  const module = await import(/* @vite-ignore */ url).catch((cause: Error) => {
    throw new Error(`The authentication library "${name}" did not load: ${cause.message}`, { cause });
  });
  const authenticator = module.default?.default ?? module.default; // Compiled CommonJS has it one level down.
  if (typeof authenticator?.logon === "function") return authenticator;
  throw new Error(`"${name}" is not an authentication library: its default export must have a logon method.`);
}

async function locate(name: string, parent: string): Promise<string> {
  const { resolve } = await import("import-meta-resolve");
  for (const find of [
    () => fileURLToPath(resolve(name, pathToFileURL(parent).href)),
    () => createRequire(parent).resolve(name),
  ]) {
    try {
      const path = find();
      if (existsSync(path)) return pathToFileURL(path).href;
    } catch {
      // A package may export itself to only one of import and require.
    }
  }
  throw new Error(
    `There is no authentication library "${name}". Use VBoxAuth or VBoxAuthSimple, or install that package.`,
  );
}
