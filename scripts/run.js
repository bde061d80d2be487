// The door to every npm script: `node scripts/run.js NAME ARGUMENTS…` installs the workspace if it has to, then runs
// scripts/NAME.ts. It is plain JavaScript because nothing is installed yet.
import { spawnSync } from "node:child_process";
import { existsSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";

const root = fileURLToPath(new URL("..", import.meta.url));
const modules = join(root, "node_modules");
const installedLockfile = join(modules, ".pnpm", "lock.yaml");
const read = (path) => (existsSync(path) ? readFileSync(path, "utf8") : undefined);

function fail(message) {
  console.error(message);
  process.exit(1);
}

function install() {
  console.error("Installing the project's dependencies…");
  if (!existsSync(join(modules, ".pnpm"))) rmSync(modules, { recursive: true, force: true }); // npm's layout

  // npm hands its own flags down when it installs this repository from git. They are not meant for pnpm.
  const inherited = /^npm_config_(force|global|include|omit|save|package_lock_only|dry_run|local_prefix)$/i;
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !inherited.test(name)));
  const { packageManager } = JSON.parse(read(join(root, "package.json")));
  // The prefix keeps npm from picking the pnpm in node_modules, which the installation may replace.
  const exec = ["exec", "--yes", "--prefix", tmpdir(), "--package", packageManager, "--"];
  const pnpm = [
    "pnpm",
    "install",
    "--prod=false",
    "--config.confirmModulesPurge=false",
    "--config.updateNotifier=false",
  ];
  const npmScript = process.env.npm_execpath;
  const [program, ...args] = npmScript?.endsWith("npm-cli.js") ? [process.execPath, npmScript] : ["npm"];

  // Standard input and output belong to the script that follows.
  const { status } = spawnSync(program, [...args, ...exec, ...pnpm], { cwd: root, env, stdio: ["ignore", 2, 2] });
  if (status !== 0) fail("The dependencies could not be installed. The lines above say why.");
}

const [name, ...args] = process.argv.slice(2);

// `prepare` is for `npm install git+…`. pnpm and npx run it in a checkout too, where it has nothing to do.
if (name === "prepare" && existsSync(join(modules, ".pnpm"))) process.exit(0);

if (Number.parseInt(process.versions.node) < 20) fail(`This needs Node.js 20 or later, not ${process.version}.`);
if (read(installedLockfile) !== read(join(root, "pnpm-lock.yaml"))) install();

// The script runs in this process, so that signals reach it.
const script = join(root, "scripts", `${name}.ts`);
process.argv = [process.execPath, script, ...args];
const { register } = await import("tsx/esm/api");
register();
await import(pathToFileURL(script).href);
