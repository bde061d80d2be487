import { chmodSync } from "node:fs";
import { join } from "node:path";
import { build, type BuildOptions } from "esbuild";
import { type Entry, readManifest, repositoryRoot, sourceCondition, workspacePackages } from "../workspace.js";

export function findCommand(name: string): Entry {
  const command = workspacePackages()
    .flatMap(({ commands }) => commands)
    .find((candidate) => candidate.name === name);
  if (!command) throw new Error(`No package.json in the workspace has "${name}" in its "bin".`);
  return command;
}

/** Bundles a command with the source of the packages that it uses. It needs no build, and checks no types. */
export async function bundleCommand(command: Entry, outfile: string, options: BuildOptions): Promise<void> {
  await build({
    entryPoints: [command.source],
    outfile,
    bundle: true,
    format: "esm",
    platform: "node",
    target: "node20",
    conditions: [sourceCondition],
    logLevel: "silent",
    ...options,
  });
}

/**
 * Writes the file that the root package.json names in its `bin`, and returns its path. The file holds all that it
 * needs but the root's own dependencies, which is where a package that cannot be bundled is listed.
 */
export async function writeRootCommand(command: Entry): Promise<string> {
  const { dependencies, optionalDependencies } = readManifest(repositoryRoot);
  const outfile = join(repositoryRoot, "dist", `${command.name}.js`);
  await bundleCommand(command, outfile, {
    external: Object.keys({ ...dependencies, ...optionalDependencies }),
    // Bundled CommonJS still calls require() for Node.js's own modules.
    banner: { js: 'const require = (await import("node:module")).createRequire(import.meta.url);' },
  });
  chmodSync(outfile, 0o755);
  return outfile;
}

export async function writeRootCommands(): Promise<void> {
  await Promise.all(workspacePackages().flatMap(({ commands }) => commands.map(writeRootCommand)));
}
