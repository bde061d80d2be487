import { VirtualBoxError } from "@vm/main";
import { map, onOff, oneOf, type Reader, text } from "../arguments/values.js";
import { onOrOff } from "../output/fields.js";
import { change, type Change, type Changes } from "./change.js";

const kept = (reader: Reader<string>): Reader<Change> => change(reader, (value, draft) => draft.keepUnused(value));
const keptSwitch = kept(map(onOff, onOrOff));

function words(hint: string): Reader<string> {
  return { hint, read: (take) => hint.split(" ").map(take).join(" ") };
}

const parallelPort: Reader<string> = {
  hint: "off | IOBASE IRQ",
  read(take) {
    const base = take();
    return base === "off" ? base : `${base} ${take()}`;
  },
};

/** VirtualBox has these, and a guest runs well without them. They are kept as extra data, with a warning. */
export const UNUSED: Changes = {
  "triple-fault-reset": keptSwitch,
  "spec-ctrl": keptSwitch,
  "ibpb-on-vm-entry": keptSwitch,
  "ibpb-on-vm-exit": keptSwitch,
  "l1d-flush-on-sched": keptSwitch,
  "l1d-flush-on-vm-entry": keptSwitch,
  "mds-clear-on-sched": keptSwitch,
  "mds-clear-on-vm-entry": keptSwitch,
  "virt-vmsave-vmload": keptSwitch,
  "system-uuid-le": keptSwitch,
  "cpuid-set|cpuid": kept(words("LEAF EAX EBX ECX EDX")),
  "cpuid-portability-level": kept(text("LEVEL")),
  "paravirt-debug": kept(text()),
  "vm-process-priority": kept(oneOf("default", "flat", "low", "normal", "high")),
  iommu: kept(oneOf("none", "automatic", "amd", "intel")),
  "tpm-type": kept(oneOf("none", "1.2", "2.0", "host", "swtpm")),
  "tpm-location": kept(text("PLACE")),
  "icon-file": kept(text("FILE")),
  lptN: kept(parallelPort),
  "lpt-modeN": kept(text("DEVICE")),
  "usb-card-reader": keptSwitch,
  "clipboard-file-transfers": keptSwitch,
  "recording|videocap": keptSwitch,
  "recording-file|videocapfile": kept(text("FILE")),
  "recording-screens|videocapscreens": kept(text("LIST")),
  "recording-max-size|videocapmaxsize": kept(text("MB")),
  "recording-max-time|videocapmaxtime": kept(text("SECONDS")),
  "recording-opts|videocapopts": kept(text("NAME=VALUE,…")),
  "recording-video-fps|videocapfps": kept(text("N")),
  "recording-video-rate|videocaprate": kept(text("KBPS")),
  "recording-video-res|videocapres": kept(text("WIDTHxHEIGHT")),
  "tracing-enabled": keptSwitch,
  "tracing-config": kept(text()),
  "tracing-allow-vm-access": keptSwitch,
  "vrde-extpack": kept(text("NAME")),
  "nic-propertyN": kept(text("NAME=VALUE")),
  "nic-bandwidth-groupN": kept(text("NAME")),
  "nat-settingsN": kept(text("MTU,SOCKSND,SOCKRCV,TCPSND,TCPRCV")),
  "nat-alias-modeN": kept(text("MODE")),
};

function refused(hint: string, reason: string): Reader<Change> {
  return change(text(hint), (_value, { option }) => {
    throw new VirtualBoxError("VBOX_E_NOT_SUPPORTED", `${option} is not supported: ${reason}.`);
  });
}

/** A guest that is given these counts on them. */
export const REFUSED: Changes = {
  "plug-cpu": refused("ID", "processors cannot be plugged. Set their number with --cpus"),
  "unplug-cpu": refused("ID", "processors cannot be unplugged. Set their number with --cpus"),
  "pci-attach": refused("ADDRESS", "a machine cannot be given the host's PCI devices"),
  "pci-detach": refused("ADDRESS", "a machine cannot be given the host's PCI devices"),
};
