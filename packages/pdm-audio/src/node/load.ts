import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { join, resolve as resolvePath } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import type { HostAudio, HostAudioFactory, HostAudioOptions } from "../host.js";
import { nullAudio } from "../null-audio.js";

/** Where {@link loadHostAudio} looks, and what it passes to the backend. */
export interface LoadOptions extends HostAudioOptions {
  /** The program's own backends, by lower-case name. `null` is always there. */
  readonly builtIn?: Readonly<Record<string, HostAudioFactory>>;
  /** Folders from which a package is resolved, in order. The default is the working directory. */
  readonly searchFrom?: readonly string[];
}

/**
 * Starts a backend by name: a built-in one, an installed npm package (ESM or CommonJS) whose default export is a
 * {@link HostAudioFactory}, or the path of such a module. It never installs anything.
 */
export async function loadHostAudio(name: string, options: LoadOptions = {}): Promise<HostAudio> {
  const { builtIn, searchFrom = [process.cwd()], ...backendOptions } = options;
  const factories = new Map<string, HostAudioFactory>(Object.entries({ null: () => nullAudio, ...builtIn }));
  let factory = factories.get(name.toLowerCase());
  if (!factory) {
    const url = await locate(name, searchFrom);
    if (!url) {
      const names = [...factories.keys()].join(", ");
      throw new Error(`There is no audio driver "${name}". Use one of ${names}, or install a package of that name.`);
    }
    factory = await importFactory(name, url);
  }
  const backend = await explained(`The audio driver "${name}" did not start`, () => factory(backendOptions));
  if (typeof backend?.name !== "string" || !(backend.openOutput || backend.openInput)) {
    throw new Error(`The audio driver "${name}" made no backend: one has a name, and openOutput or openInput.`);
  }
  return backend;
}

async function locate(name: string, folders: readonly string[]): Promise<string | undefined> {
  // Node.js 20 has no way of its own to resolve an import from another folder.
  const { resolve } = await import("import-meta-resolve");
  const asImport = (parent: string): string => fileURLToPath(resolve(name, pathToFileURL(parent).href));
  const asRequire = (parent: string): string => createRequire(parent).resolve(name);
  const isPath = /^\.{0,2}[/\\]/.test(name);
  for (const folder of folders) {
    for (const attempt of isPath ? [asRequire] : [asImport, asRequire]) {
      try {
        const path = attempt(join(resolvePath(folder), "index.js"));
        if (existsSync(path)) return pathToFileURL(path).href;
      } catch {
        // It is not to be found this way.
      }
    }
  }
  return undefined;
}

async function importFactory(name: string, url: string): Promise<HostAudioFactory> {
  const module = await explained(`The audio driver "${name}" did not load`, () => import(/* @vite-ignore */ url));
  // CommonJS that was compiled from ESM has its default export one level down.
  const factory: unknown = module.default?.default ?? module.default;
  if (typeof factory !== "function") {
    throw new Error(`"${name}" is not an audio driver: its default export must be a function that makes a backend.`);
  }
  return factory as HostAudioFactory;
}

async function explained<Result>(problem: string, action: () => Result): Promise<Awaited<Result>> {
  try {
    return await action();
  } catch (cause) {
    throw new Error(`${problem}: ${cause instanceof Error ? cause.message : String(cause)}`, { cause });
  }
}
