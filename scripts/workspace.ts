import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const repositoryRoot = fileURLToPath(new URL("..", import.meta.url));

/** The export condition that leads to a package's TypeScript source. */
export const sourceCondition = "@vm/source";

interface BuiltFiles {
  types: string;
  default: string;
}

export interface Manifest {
  name: string;
  version: string;
  private?: boolean;
  scripts?: Record<string, string>;
  bin?: Record<string, string>;
  exports?: Record<string, string | { [sourceCondition]: string; import: BuiltFiles; require: BuiltFiles }>;
  dependencies?: Record<string, string>;
  optionalDependencies?: Record<string, string>;
  peerDependencies?: Record<string, string>;
}

/** An export or a command. */
export interface Entry {
  /** What users type: `@vm/guests/node` or `vm-headless`. */
  name: string;
  /** The absolute path of the source file. */
  source: string;
  /** The built file's path under dist/, without its extension. */
  output: string;
}

export interface WorkspacePackage {
  directory: string;
  manifest: Manifest;
  exports: Entry[];
  commands: Entry[];
}

function outputOf(builtFile: string): string {
  const output = /^(?:\.\/)?dist\/(.+)\.js$/.exec(builtFile)?.[1];
  if (!output) throw new Error(`"${builtFile}" in package.json must have the form ./dist/NAME.js.`);
  return output;
}

export function readManifest(directory: string): Manifest {
  return JSON.parse(readFileSync(join(directory, "package.json"), "utf8")) as Manifest;
}

/** Reads what to build from package.json: each export names its source, and dist/NAME.js in `bin` is src/NAME.ts. */
export function readPackage(directory: string): WorkspacePackage {
  const manifest = readManifest(directory);
  const exports = Object.entries(manifest.exports ?? {}).flatMap(([subpath, target]) => {
    if (typeof target === "string") return [];
    const source = join(directory, target[sourceCondition]);
    return { name: manifest.name + subpath.slice(1), source, output: outputOf(target.import.default) };
  });
  const commands = Object.entries(manifest.bin ?? {}).map(([name, builtFile]) => {
    const output = outputOf(builtFile);
    return { name, source: join(directory, "src", `${output}.ts`), output };
  });
  return { directory, manifest, exports, commands };
}

export function workspacePackages(root: string = repositoryRoot): WorkspacePackage[] {
  return ["packages", "apps"]
    .flatMap((group) => readdirSync(join(root, group)).map((name) => join(root, group, name)))
    .filter((directory) => existsSync(join(directory, "package.json")))
    .map(readPackage);
}
