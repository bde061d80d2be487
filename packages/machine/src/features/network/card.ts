import { E1000 } from "@vm/devices";
import type { PacketPort } from "@vm/pdm";
import { VirtioNet, VirtioPci } from "@vm/virtio";
import { z } from "zod";
import type { Pc } from "../../parts/chipset.js";

const PCI_ADDRESS = [3, 0] as const;
const EXPECTED_ADDRESS = "a unicast Ethernet address, such as 08:00:27:00:02:0f";

/** Takes either letter case, with colons, hyphens or nothing between the bytes. */
export const macAddressSetting = z
  .string(EXPECTED_ADDRESS)
  .trim()
  .regex(/^(?![0:-]*$)[\da-f][02468ace]([:-]?[\da-f]{2}){5}$/i, EXPECTED_ADDRESS)
  .overwrite((text) => text.toLowerCase().match(/\w\w/g)?.join(":") ?? text);

export function installCard(pc: Pc, port: PacketPort): void {
  const { config, clock, log } = pc;
  const macAddress = Uint8Array.from(config.macAddress.split(":"), (byte) => Number.parseInt(byte, 16));
  if (config.nicType === "e1000") {
    pc.addPciDevice("e1000", PCI_ADDRESS, (slot) => new E1000(slot, { clock, log, port, macAddress }));
  } else {
    pc.addPciDevice(
      "virtio-net",
      PCI_ADDRESS,
      (slot) => new VirtioPci(slot, log, (link) => new VirtioNet(link, { port, macAddress })),
    );
  }
}
