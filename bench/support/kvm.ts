import { runApp } from "../../test/support/index.js";
import { type BenchGuest, ourEmulator, qemuEmulator } from "./compare.js";
import type { Emulator } from "./time-guest.js";

/** What `vm-headless` says if it cannot run the demo guest on KVM. */
export async function whyNoKvm(): Promise<string | undefined> {
  const { status, stderr } = await runApp("vm-headless", ["--guest", "demo", "--engine", "kvm"], { input: "exit\n" });
  return status === 0 ? undefined : stderr.trim();
}

/** Ours and QEMU, both on KVM. */
export async function kvmEmulators(guest: BenchGuest): Promise<[ours: Emulator, peer: Emulator]> {
  return [
    { name: "kvm", command: [...(await ourEmulator(guest)).command, "--engine", "kvm"] },
    { name: "QEMU on KVM", command: qemuEmulator(guest).command.map((word) => (word === "tcg" ? "kvm" : word)) },
  ];
}
