import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { accessSync, constants, existsSync, readdirSync, realpathSync } from "node:fs";
import { join } from "node:path";
import type { VirtualBox } from "@vm/main";
import { messageOf, UsageError } from "../command.js";

export interface User {
  readonly name: string;
  readonly uid: string;
  readonly gid: string;
  readonly home: string;
}

/** Why this process's user takes no part in the database, if that is so. */
export function findDatabaseProblem(virtualBox: VirtualBox, database: string): string | undefined {
  const own = virtualBox.systemProperties.autostartDatabasePath;
  try {
    accessSync(database, constants.W_OK);
  } catch {
    return `The autostart database "${database}" cannot be written to.`;
  }
  if (existsSync(own) && realpathSync(own) === realpathSync(database)) return undefined;
  return `To take part, run: vm-manage setproperty autostartdbpath "${database}"`;
}

/** Those with a settings folder. A directory service may not list its users, so the database can name more. */
export function findUsers(database: string): User[] {
  let entries: string[];
  try {
    entries = readdirSync(database);
  } catch (cause) {
    throw new UsageError(`Cannot read the autostart database: ${messageOf(cause)}.`, { cause });
  }
  const named = entries.flatMap((entry) => /^(.+)\.(?:start|stop)$/.exec(entry)?.[1] ?? []);
  const users = [...lookUp([]), ...(named.length > 0 ? lookUp(named) : [])];
  return [...new Map(users.map((user) => [user.name, user])).values()].filter(({ home }) =>
    existsSync(join(home, ".config/VirtualBox/VirtualBox.xml")),
  );
}

function lookUp(names: string[]): User[] {
  const { stdout, error } = spawnSync("getent", ["passwd", "--", ...names], { encoding: "utf8", maxBuffer: 2 ** 28 });
  if (error) throw new UsageError(`Cannot list the users with getent: ${error.message}.`);
  return (stdout.match(/.+/g) ?? []).map((line) => {
    const [name, , uid, gid, , home] = line.split(":");
    return { name, uid, gid, home };
  });
}

/** Runs this command with the user's rights alone: root never reads a user's settings. @returns Whether it succeeded. */
export async function runAs({ name, uid, gid, home }: User, args: string[]): Promise<boolean> {
  const { PATH, LANG, VM_HEADLESS } = process.env;
  const rights = [`--reuid=${uid}`, `--regid=${gid}`, "--init-groups"];
  const child = spawn("setpriv", [...rights, process.execPath, process.argv[1], ...args], {
    cwd: "/",
    env: { PATH, LANG, VM_HEADLESS, HOME: home, USER: name, LOGNAME: name },
    stdio: ["ignore", "inherit", "inherit"],
  });
  const [status] = await once(child, "exit").catch((cause: Error) => {
    throw new UsageError(`Cannot run setpriv, of util-linux: ${cause.message}.`, { cause });
  });
  return status === 0;
}
