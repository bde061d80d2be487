import {
  existsSync,
  lstatSync,
  mkdirSync,
  readFileSync,
  realpathSync,
  renameSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { createRequire } from "node:module";
import { homedir } from "node:os";
import { delimiter, dirname, join, resolve } from "node:path";
import { parseArguments } from "../arguments/options.js";
import { flag } from "../arguments/values.js";
import type { Command } from "../command.js";
import { CommandError } from "../errors.js";
import { print, printWarning } from "../output/streams.js";

const MARK = "Written by vm-manage aliases.";
const IS_WINDOWS = process.platform === "win32";

/** VirtualBox's commands, by the app that stands in for them. */
const ALIASES = {
  manage: ["VBoxManage", "vboxmanage"],
  headless: ["VBoxHeadless", "vboxheadless"],
  websrv: ["vboxwebsrv"],
};

/** An app is beside this script, or in a package of its own. Otherwise it is left to the PATH. */
function commandOf(app: string): string[] {
  const self = realpathSync(process.argv[1]);
  const packages = createRequire(self).resolve.paths(`@vm/${app}`) ?? [];
  const script = [
    app === "manage" ? self : process.env[`VM_${app.toUpperCase()}`],
    join(dirname(self), `vm-${app}.js`),
    ...packages.map((folder) => join(folder, "@vm", app, "dist", "main.js")),
  ].find((path) => path && existsSync(path));
  // Vagrant and systemd run commands with a PATH on which Node.js may not be.
  return script ? [process.execPath, resolve(script)] : [`vm-${app}`];
}

function scriptFor(command: readonly string[]): string {
  if (IS_WINDOWS)
    return `@rem ${MARK}\r\n@${command.map((word) => `"${word.replaceAll("%", "%%")}"`).join(" ")} %*\r\n`;
  return `#!/bin/sh\n# ${MARK}\nexec ${command.map((word) => `'${word.replaceAll("'", "'\\''")}'`).join(" ")} "$@"\n`;
}

function isForeign(path: string): boolean {
  const status = lstatSync(path, { throwIfNoEntry: false });
  return status !== undefined && !(status.isFile() && readFileSync(path, "latin1").includes(MARK));
}

export const aliases: Command = {
  usage: ["[DIR] [--remove]"],
  notes: ["DIR is ~/.local/bin by default. No other program's file is ever replaced."],
  examples: ["", "/usr/local/bin"],
  run(words) {
    const [{ remove }, typed = join(homedir(), ".local", "bin")] = parseArguments(words, { remove: flag }, "[DIR]");
    const folder = resolve(typed);
    const files = Object.entries(ALIASES).flatMap(([app, names]) =>
      names.map((name) => ({ app, path: join(folder, IS_WINDOWS ? `${name}.cmd` : name) })),
    );
    const foreign = files.find(({ path }) => isForeign(path));
    if (foreign)
      throw new CommandError(`'${foreign.path}' is another program. Choose a folder that comes earlier on the PATH.`);
    if (remove) return files.forEach(({ path }) => rmSync(path, { force: true }));

    mkdirSync(folder, { recursive: true });
    for (const { app, path } of files) {
      writeFileSync(`${path}.${process.pid}`, scriptFor(commandOf(app)), { mode: 0o755 });
      renameSync(`${path}.${process.pid}`, path);
    }
    print(files.map(({ path }) => path));
    const isOnPath = process.env.PATH?.split(delimiter).some((entry) => resolve(entry) === folder);
    if (!isOnPath) printWarning(`'${folder}' is not on the PATH. Add it there.`);
  },
};
