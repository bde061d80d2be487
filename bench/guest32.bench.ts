// The same workloads in the 32-bit guest, which v86 can run too.
import { fileURLToPath } from "node:url";
import { hasLinuxGuests, hasTools, referenceGuest } from "../test/support/index.js";
import { benchCommandLine, benchJobChecksums, benchMemoryMiB, compare, ourEmulator } from "./support/compare.js";

if (!hasTools({ "/usr/share/seabios/bios.bin": "seabios" }) || !(await hasLinuxGuests("linux32"))) process.exit(1);

const guest = { ...(await referenceGuest("linux32")), append: `${benchCommandLine} job=bench` };
const launcher = fileURLToPath(new URL("support/run-v86.mjs", import.meta.url));
const v86Arguments = [guest.kernel, guest.initrd, `${guest.append} tsc=reliable`, String(benchMemoryMiB)];
const v86 = { name: "v86", command: [process.execPath, launcher, ...v86Arguments] };
await compare([await ourEmulator(guest), v86], benchJobChecksums);
