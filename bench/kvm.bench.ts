// The boot and the eight BusyBox workloads of the 64-bit guest on the host's KVM, beside the translator and QEMU's KVM.
import { hasLinuxGuests, hasQemu, referenceGuest } from "../test/support/index.js";
import { benchCommandLine, benchJobChecksums, compare, ourEmulator } from "./support/compare.js";
import { kvmEmulators, whyNoKvm } from "./support/kvm.js";

const reason = await whyNoKvm();
if (reason) {
  console.log(`KVM is not measured. ${reason}`);
} else {
  if (!hasQemu() || !(await hasLinuxGuests())) process.exit(1);
  const guest = { ...(await referenceGuest("linux64")), append: `${benchCommandLine} job=bench` };
  const [ours, peer] = await kvmEmulators(guest);
  await compare([ours, { ...(await ourEmulator(guest)), name: "jit" }, peer], benchJobChecksums);
}
