// The boot and the eight BusyBox workloads of the 64-bit guest, beside QEMU's TCG.
import { hasLinuxGuests, hasQemu, referenceGuest } from "../test/support/index.js";
import { benchCommandLine, benchJobChecksums, compare, ourEmulator, qemuEmulator } from "./support/compare.js";

if (!hasQemu() || !(await hasLinuxGuests())) process.exit(1);

const guest = { ...(await referenceGuest("linux64")), append: `${benchCommandLine} job=bench` };
await compare([await ourEmulator(guest), qemuEmulator(guest)], benchJobChecksums);
