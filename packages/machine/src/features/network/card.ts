import { E1000 } from "@vm/devices";
import type { PacketPort } from "@vm/pdm";
import { VirtioNet, VirtioPci } from "@vm/virtio";
import type { Pc } from "../../parts/chipset.js";
import { defaultMacAddress, type CheckedCard } from "./settings.js";

const PCI_DEVICE = { firstCard: 0x03, secondCard: 0x0a };

/** @returns A function that plugs the card's cable in or pulls it. */
export function installCard(
  pc: Pc,
  index: number,
  config: CheckedCard,
  network: PacketPort | undefined,
): (isUp: boolean) => void {
  const { clock, log } = pc;
  const bytes = (config.macAddress ?? defaultMacAddress(index)).split(":");
  const macAddress = Uint8Array.from(bytes, (byte) => Number.parseInt(byte, 16));
  const address = [index === 0 ? PCI_DEVICE.firstCard : PCI_DEVICE.secondCard + index - 1, 0] as const;
  const suffix = index === 0 ? "" : `-${index + 1}`;
  let isConnected = true;
  const port: PacketPort = {
    send: (frame) => void (isConnected && network?.send(frame)),
    attach: (receive) => network?.attach((frame) => !isConnected || receive(frame)),
    resume: () => network?.resume(),
  };
  const card =
    config.nicType === "e1000"
      ? pc.addPciDevice(`e1000${suffix}`, address, (slot) => new E1000(slot, { clock, log, port, macAddress }))
      : pc.addPciDevice(
          `virtio-net${suffix}`,
          address,
          (slot) => new VirtioPci(slot, log, (link) => new VirtioNet(link, { port, macAddress })),
        ).device;
  function setLink(isUp: boolean): void {
    isConnected = isUp;
    card.setLink(isUp);
  }
  if (!config.cableConnected) setLink(false);
  return setLink;
}
