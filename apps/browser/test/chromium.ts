// Debian's Chromium on the built site, for the tests and the benchmark.
import { join } from "node:path";
import { chromium, type BrowserContext } from "playwright-core";
import { buildSite } from "../../../scripts/demo/build-site.js";
import { serveFolder } from "../../../scripts/demo/serve.js";
import { hasTools, temporaryDirectory } from "../../../test/support/index.js";

const CHROMIUM = "/usr/bin/chromium";
/** The browser reaches nothing but loopback, whatever the page does. */
const ISOLATION = ["--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"];

export const hasChromium = () => hasTools({ [CHROMIUM]: "chromium" });

export type BrowserOptions = NonNullable<Parameters<typeof chromium.launchPersistentContext>[1]>;

/** The site lies in a subfolder, where an absolute address would miss. */
export async function serveSite({ withLinux }: { withLinux: boolean }) {
  const root = temporaryDirectory();
  await buildSite(join(root, "some", "folder"), { withLinux, report: console.error });
  const { url, close } = await serveFolder(root, 0);
  return { url: `${url}some/folder/`, close };
}

/** With a profile of its own on disk, since a private window keeps its storage in memory. */
export function launchChromium(options: BrowserOptions = {}): Promise<BrowserContext> {
  return chromium.launchPersistentContext(temporaryDirectory(), {
    executablePath: CHROMIUM,
    viewport: { width: 1440, height: 900 },
    ...options,
    args: [...ISOLATION, ...(options.args ?? [])],
  });
}
