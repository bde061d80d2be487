import { VirtioPci, VirtioRng } from "@vm/virtio";
import type { Pc } from "../../parts/chipset.js";

const PCI_ADDRESS = [6, 0] as const;

export function installRng(pc: Pc): void {
  const fillRandom = (bytes: Uint8Array): void => pc.world.fillRandom(bytes);
  pc.addPciDevice(
    "virtio-rng",
    PCI_ADDRESS,
    (slot) => new VirtioPci(slot, pc.log, (link) => new VirtioRng(link, fillRandom)),
  );
}
