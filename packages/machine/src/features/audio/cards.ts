import { Ac97, Hda, Sb16, type Device } from "@vm/devices";
import type { AudioConnector } from "@vm/pdm-audio";
import { VirtioPci } from "@vm/virtio";
import { VirtioSound } from "@vm/virtio-snd";
import { XenSoundBackend } from "@vm/xen-sndif";
import { addDevice } from "../../board.js";
import type { FeatureContext } from "../feature.js";
import { installXen } from "../xen/index.js";
import type { AudioController } from "./index.js";

const PCI_ADDRESS = [4, 0] as const;

export function installCard(context: FeatureContext, controller: AudioController, audio: AudioConnector): Device {
  const { pc } = context;
  const { clock, log, ports, isaInterrupt } = pc;
  const wiring = { audio, clock, log };
  switch (controller) {
    case "hda":
      return pc.addPciDevice("hda", PCI_ADDRESS, (slot) => new Hda(slot, wiring));
    case "ac97":
      return pc.addPciDevice("ac97", PCI_ADDRESS, (slot) => new Ac97(slot, wiring));
    case "sb16":
      return addDevice(
        pc,
        "sb16",
        new Sb16({ ...wiring, ports, isaInterrupt, dmaChannel: (n) => pc.isaDma.channel(n) }),
      );
    case "xen":
      return addDevice(pc, "xen-sndif", new XenSoundBackend(installXen(context), wiring));
    case "virtio":
    case "virtio-draft": {
      const options = { audio, clock, dialect: controller === "virtio" ? "ratified" : "draft" } as const;
      return pc.addPciDevice(
        "virtio-snd",
        PCI_ADDRESS,
        (slot) => new VirtioPci(slot, log, (link) => new VirtioSound(link, options)),
      );
    }
  }
}
