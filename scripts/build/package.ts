// Every package's `build` script. It builds the package in the current folder from what its package.json lists.
import { rmSync } from "node:fs";
import { join } from "node:path";
import { build, type Options } from "tsup";
import { type Entry, readPackage } from "../workspace.js";
import { writeDeclarations } from "./declarations.js";

const workspacePackage = readPackage(process.cwd());
const { directory, exports, commands, manifest } = workspacePackage;

async function bundle(entries: Entry[], options: Options): Promise<void> {
  if (entries.length === 0) return;
  await build({
    entry: Object.fromEntries(entries.map(({ output, source }) => [output, source])),
    target: "es2022",
    splitting: true, // Entries share one copy of each class, so that `instanceof` works across them.
    external: Object.keys(manifest.optionalDependencies ?? {}), // tsup leaves out only the other kinds.
    removeNodeProtocol: false,
    config: false,
    silent: true,
    ...options,
  });
}

rmSync(join(directory, "dist"), { recursive: true, force: true });
if (!writeDeclarations(workspacePackage)) process.exit(1);
await bundle([...exports, ...commands], { format: "esm" });
// With `treeshake`, Rollup makes the CommonJS. tsup's other way rewrites modern syntax into slow helpers.
await bundle(exports, { format: "cjs", treeshake: true });
