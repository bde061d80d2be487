import { readdir } from "node:fs/promises";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import type { Progress, VirtualBox } from "@vm/main";
import { printWarning } from "../output/streams.js";

/** What an extension's command is handed. */
export interface ShellContext {
  readonly vb: VirtualBox;
  readonly progressBar: <Result>(progress: Progress<Result>) => Promise<Result>;
}

/** `args[0]` is the command's name. A result other than 0 or nothing ends the shell with that status. */
export type Extension = readonly [help: string, run: (context: ShellContext, args: string[]) => unknown];

const isExtension = (value: unknown): value is Extension =>
  Array.isArray(value) && typeof value[0] === "string" && typeof value[1] === "function";

async function loadFile(path: string): Promise<[string, Extension][]> {
  // The query makes a changed file load again.
  const { commands } = (await import(`${pathToFileURL(path).href}?${performance.now()}`)) as { commands?: object };
  const entries = Object.entries(commands ?? {});
  if (entries.length > 0 && entries.every(([, value]) => isExtension(value))) return entries;
  throw new Error('It must export commands = { name: ["help", (ctx, args) => …] }.');
}

/** The commands of every `.mjs` file in the folder. A faulty file is named and passed over. */
export async function loadExtensions(folder: string): Promise<Map<string, Extension>> {
  const extensions = [];
  for (const name of (await readdir(folder).catch(() => [])).filter((each) => /\.mjs$/i.test(each)).sort()) {
    try {
      extensions.push(...(await loadFile(join(folder, name))));
    } catch (error) {
      printWarning(`Cannot load '${join(folder, name)}': ${error instanceof Error ? error.message : String(error)}`);
    }
  }
  return new Map(extensions);
}
