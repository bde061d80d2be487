import { statSync } from "node:fs";
import { resolve as resolvePath } from "node:path";
import { pathToFileURL } from "node:url";
import { GuestServiceError, messageOf } from "../errors.js";
import type { HgcmService } from "../hgcm/service.js";

/**
 * Makes a service from an installed npm package, or from the path of a module. Its default export is a function that
 * gives an {@link HgcmService}, or a promise of one. It never installs anything.
 * @param folder - Where the name is resolved from. By default, the working directory.
 */
export async function loadHgcmService(name: string, folder: string = process.cwd()): Promise<HgcmService> {
  try {
    const module = await import(/* @vite-ignore */ await locate(name, folder));
    // CommonJS that was compiled from ESM has its default export one level down.
    const create: unknown = module.default?.default ?? module.default;
    const service = typeof create === "function" ? await create() : undefined;
    if (typeof service?.name === "string" && typeof service.connect === "function") return service;
    throw new Error("its default export must be a function that gives an object with a name and connect()");
  } catch (cause) {
    const message = `Cannot load the HGCM service "${name}": ${messageOf(cause).replace(/\.$/, "")}.`;
    throw new GuestServiceError("SERVICE_CANNOT_OPEN", message, { cause });
  }
}

async function locate(name: string, folder: string): Promise<string> {
  const path = resolvePath(folder, name);
  if (statSync(path, { throwIfNoEntry: false })?.isFile()) return pathToFileURL(path).href;
  // Node.js 20 has no way of its own to resolve an import from another folder.
  const { resolve } = await import("import-meta-resolve");
  try {
    const url = resolve(name, pathToFileURL(resolvePath(folder, "index.js")).href);
    statSync(new URL(url));
    return url;
  } catch (cause) {
    throw new Error("there is no such file or installed package", { cause });
  }
}
