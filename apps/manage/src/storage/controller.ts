import { type MutableMachine, storageBusOf, VirtualBoxError } from "@vm/main";
import { describeOptions, parseArguments, required, type Values } from "../arguments/options.js";
import { choice, flag, integer, onOff, text } from "../arguments/values.js";
import type { Command } from "../command.js";
import { changeSettings } from "../sessions.js";

const OPTIONS = {
  "name|n": text("NAME"),
  "add|a": choice({
    ide: "IDE",
    sata: "SATA",
    scsi: "SCSI",
    floppy: "Floppy",
    sas: "SAS",
    usb: "USB",
    pcie: "PCIe",
    virtio: "VirtioSCSI",
    "virtio-scsi": "VirtioSCSI",
  }),
  "controller|c": choice({
    PIIX3: "PIIX3",
    PIIX4: "PIIX4",
    ICH6: "ICH6",
    IntelAhci: "IntelAhci",
    LSILogic: "LsiLogic",
    LSILogicSAS: "LsiLogicSas",
    BusLogic: "BusLogic",
    I82078: "I82078",
    USB: "USB",
    NVMe: "NVMe",
    VirtIO: "VirtioSCSI",
    "VirtIO-SCSI": "VirtioSCSI",
  }),
  "portcount|sataportcount|p": integer("N", 1),
  "hostiocache|i": onOff,
  "bootable|b": onOff,
  "rename|R": text("NAME"),
  "remove|r": flag,
};

function apply(machine: MutableMachine, name: string, options: Values<typeof OPTIONS>): void {
  if (options.remove) return machine.removeStorageController(name);
  const controller = options.add
    ? machine.addStorageController(name, options.add)
    : machine.getStorageControllerByName(name);
  const bus = storageBusOf(controller.controllerType);
  if (options.controller && storageBusOf(options.controller) !== bus) {
    throw new VirtualBoxError(
      "E_INVALIDARG",
      `'${name}' is on the ${bus} bus, and ${options.controller} is no controller for it.`,
    );
  }
  controller.controllerType = options.controller ?? controller.controllerType;
  controller.portCount = options.portcount ?? controller.portCount;
  controller.useHostIoCache = options.hostiocache ?? controller.useHostIoCache;
  controller.bootable = options.bootable ?? controller.bootable;
  controller.name = options.rename ?? controller.name;
}

export const storagectl: Command = {
  usage: [`VM ${describeOptions(OPTIONS, "name")}`],
  examples: ["debian --name SATA --add sata --portcount 2", "debian --name SATA --remove"],
  async run(words, vbox) {
    const [options, machineName] = parseArguments(words, OPTIONS, "VM");
    const name = required(options.name, "--name");
    await changeSettings(vbox.findMachine(machineName), (machine) => apply(machine, name, options), "Write");
  },
};
