// `npm run demo` builds the browser's site and serves it on this computer.
import { join, relative, resolve } from "node:path";
import { parseArgs } from "node:util";
import { buildSite } from "./demo/build-site.js";
import { serveFolder } from "./demo/serve.js";
import { repositoryRoot } from "./workspace.js";

const usage = `Usage: npm run demo -- [--port N] [--out FOLDER] [--build-only] [--no-linux]

  --port N       Serve on this port of 127.0.0.1. By default 8080, or a free one if that is taken
  --out FOLDER   Where the site is written. By default dist/demo
  --build-only   Write the site, and serve nothing
  --no-linux     Leave Debian's Linux out, and do not fetch it`;

const DEFAULT_PORT = 8080;

async function main(): Promise<void> {
  const [text, flag] = [{ type: "string" }, { type: "boolean" }] as const;
  const { values } = parseArgs({
    options: { port: text, out: text, "build-only": flag, "no-linux": flag, help: flag },
  });
  if (values.help) return console.log(usage);
  const port = Number(values.port ?? DEFAULT_PORT);
  if (values.port !== undefined && !(/^\d+$/.test(values.port) && port < 65_536)) {
    throw new Error(`--port must be from 0 to 65535, not "${values.port}".`);
  }

  const here = process.env.INIT_CWD ?? process.cwd();
  const folder = values.out ? resolve(here, values.out) : join(repositoryRoot, "dist", "demo");
  await buildSite(folder, { withLinux: !values["no-linux"], report: console.error });
  console.error(`The site is in ${relative(here, folder) || "."}. Any static host can serve that folder.`);
  if (values["build-only"]) return;

  const { url } = await serveFolder(folder, port).catch((error: NodeJS.ErrnoException) => {
    if (values.port === undefined) return serveFolder(folder, 0);
    throw new Error(`Port ${port} cannot be used (${error.code}). Choose another with --port.`);
  });
  console.log(`Open ${url} in a browser. Ctrl-C ends the server.`);
}

await main().catch((error: Error) => {
  console.error(error.message);
  process.exitCode = 1;
});
