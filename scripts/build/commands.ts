import { chmodSync, readdirSync, rmSync } from "node:fs";
import { basename, join, parse } from "node:path";
import { build, type BuildOptions } from "esbuild";
import { type Entry, readManifest, repositoryRoot, sourceCondition, workspacePackages } from "../workspace.js";

export function findCommand(name: string): Entry {
  const command = workspacePackages()
    .flatMap(({ commands }) => commands)
    .find((candidate) => candidate.name === name);
  if (!command) throw new Error(`No package.json in the workspace has "${name}" in its "bin".`);
  return command;
}

/** These run often and briefly, so each `import()` of theirs stays a file that is read only when it is needed. */
const splitCommands = new Set(["vm-manage"]);

function outputOptions(command: Entry, outfile: string): BuildOptions {
  if (!splitCommands.has(command.name)) return { outfile };
  const { dir, name, ext } = parse(outfile);
  return { outdir: dir, splitting: true, entryNames: name, chunkNames: `${name}.[hash]`, outExtension: { ".js": ext } };
}

/** Only after a build has worked, so that one which fails leaves the command as it was. */
function removeStaleChunks(outfile: string, written: string[]): void {
  const { dir, name } = parse(outfile);
  const isStale = (file: string): boolean =>
    file.startsWith(`${name}.`) && !written.some((path) => basename(path) === file);
  for (const file of readdirSync(dir).filter(isStale)) rmSync(join(dir, file), { force: true });
}

/** Bundles a command with the source of the packages that it uses. It needs no build, and checks no types. */
export async function bundleCommand(command: Entry, outfile: string, options: BuildOptions): Promise<void> {
  const { metafile } = await build({
    entryPoints: [command.source],
    ...outputOptions(command, outfile),
    bundle: true,
    format: "esm",
    platform: "node",
    target: "node20",
    conditions: [sourceCondition],
    logLevel: "silent",
    ...options,
    metafile: true,
  });
  if (splitCommands.has(command.name)) removeStaleChunks(outfile, Object.keys(metafile.outputs));
}

/**
 * Writes the file that the root package.json names in its `bin`, and returns its path. It and its chunks hold all
 * that it needs but the root's own dependencies, which is where a package that cannot be bundled is listed.
 */
export async function writeRootCommand(command: Entry): Promise<string> {
  const { dependencies, optionalDependencies } = readManifest(repositoryRoot);
  const outfile = join(repositoryRoot, "dist", `${command.name}.js`);
  await bundleCommand(command, outfile, {
    external: Object.keys({ ...dependencies, ...optionalDependencies }),
    // Bundled CommonJS still calls require() for Node.js's own modules.
    banner: {
      js: 'import { createRequire as $require } from "node:module"; const require = $require(import.meta.url);',
    },
  });
  chmodSync(outfile, 0o755);
  return outfile;
}

export async function writeRootCommands(): Promise<void> {
  await Promise.all(workspacePackages().flatMap(({ commands }) => commands.map(writeRootCommand)));
}
