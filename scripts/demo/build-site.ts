import { cpSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { build, type BuildOptions, type Plugin } from "esbuild";
import { repositoryRoot, sourceCondition } from "../workspace.js";
import { writeGuests, type GuestOptions } from "./guests.js";
import { describeLicences } from "./licences.js";

const source = join(repositoryRoot, "apps", "browser", "src");

/** iced-x86's build for npm reads its WebAssembly from a file. Here the bytes go into the bundle. */
const icedInBrowser: Plugin = {
  name: "iced-in-browser",
  setup(bundler) {
    bundler.onLoad({ filter: /iced_x86\.js$/ }, ({ path }) => ({
      contents: readFileSync(path, "utf8")
        .replace("require(`util`)", "globalThis")
        .replace(/^const path = .*\n.*readFileSync.*$/m, 'const bytes = require("./iced_x86_bg.wasm");'),
    }));
  },
};

/** Writes apps/browser as static files, whose addresses are all relative. It removes nothing from `folder`. */
export async function buildSite(folder: string, options: GuestOptions): Promise<void> {
  const common = {
    absWorkingDir: repositoryRoot,
    outdir: folder,
    bundle: true,
    minify: true,
    metafile: true,
    target: "es2022",
    conditions: [sourceCondition],
    legalComments: "none", // They are in licences.txt.
    logLevel: "silent",
  } satisfies BuildOptions;
  mkdirSync(folder, { recursive: true });
  const bundles = await Promise.all([
    build({
      ...common,
      entryPoints: ["main.tsx", "styles/page.css"].map((file) => ({ in: join(source, file), out: "page" })),
      format: "esm",
      splitting: true,
      chunkNames: "[name]",
      loader: { ".wasm": "binary" },
      plugins: [icedInBrowser],
    }),
    build({ ...common, entryPoints: { worker: join(source, "worker", "main.ts") }, format: "iife" }),
  ]);
  cpSync(join(source, "index.html"), join(folder, "index.html"));
  cpSync(join(source, "assets"), folder, { recursive: true });

  const guests = await writeGuests(join(folder, "guests"), options);
  const bundledFiles = bundles.flatMap(({ metafile }) => Object.keys(metafile.inputs));
  writeFileSync(join(folder, "licences.txt"), describeLicences(guests, bundledFiles));
}
