import { join } from "node:path";
import { pathToFileURL } from "node:url";
import type { Plugin } from "esbuild";
import { bundleCommand, findCommand } from "../../scripts/build/commands.js";
import { type ProcessOptions, type ProcessResult, runProcess, type RunningProcess, startProcess } from "./process.js";
import { temporaryDirectory } from "./temporary.js";

/** Leaves other people's packages where they are installed, so that they load as they do for users. */
const thirdPartyInPlace: Plugin = {
  name: "third-party-in-place",
  setup(bundler) {
    bundler.onResolve({ filter: /^[@a-z]/ }, async ({ path, kind, resolveDir, pluginData }) => {
      if (pluginData === "resolving" || path.startsWith("@vm/")) return undefined;
      const found = await bundler.resolve(path, { kind, resolveDir, pluginData: "resolving" });
      const installed = !found.external && found.errors.length === 0;
      return { path: installed ? pathToFileURL(found.path).href : path, external: true };
    });
  },
};

async function bundle(name: string): Promise<string> {
  const outfile = join(temporaryDirectory(), `${name}.mjs`);
  await bundleCommand(findCommand(name), outfile, { plugins: [thirdPartyInPlace] });
  return outfile;
}

const bundles = new Map<string, Promise<string>>();

/** The program and first argument that run a command such as `vm-headless` from the current source. */
export async function appCommand(name: string): Promise<[node: string, script: string]> {
  const script = bundles.get(name) ?? bundle(name);
  bundles.set(name, script);
  return [process.execPath, await script];
}

export async function startApp(name: string, args: string[], options?: ProcessOptions): Promise<RunningProcess> {
  const [node, script] = await appCommand(name);
  return startProcess(node, [script, ...args], options);
}

export async function runApp(name: string, args: string[], options?: ProcessOptions): Promise<ProcessResult> {
  const [node, script] = await appCommand(name);
  return runProcess(node, [script, ...args], options);
}
