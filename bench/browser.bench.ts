// The eight BusyBox workloads on the site in Chromium, beside vm-headless. The target is a geometric mean of at most
// 1.25. The page draws its screen, console and chart all the while, and its boot includes the browser's start.
import { join } from "node:path";
import { hasChromium, serveSite } from "../apps/browser/test/chromium.js";
import { hasLinuxGuests, referenceGuest, repositoryRoot } from "../test/support/index.js";
import { benchCommandLine, benchJobChecksums, compare, ourEmulator } from "./support/compare.js";

if (!hasChromium() || !(await hasLinuxGuests())) process.exit(1);

const guest = { ...(await referenceGuest("linux64")), append: `${benchCommandLine} job=bench` };
const site = await serveSite({ withLinux: false });
const launcher = [process.execPath, ...process.execArgv, join(repositoryRoot, "apps/browser/test/run-guest.ts")];
const command = [...launcher, site.url, guest.kernel, guest.initrd, guest.append];
const chromium = { name: "Chromium", command, isLauncher: true };
await compare([chromium, await ourEmulator(guest)], benchJobChecksums).finally(site.close);
