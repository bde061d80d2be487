import {
  type DeviceType,
  type DriveSlot,
  type Medium,
  type MediumAttachment,
  type MutableMachine,
  storageBusOf,
  type VirtualBox,
  VirtualBoxError,
} from "@vm/main";
import { describeOptions, parseArguments, required, type Values } from "../arguments/options.js";
import { choice, flag, integer, oneOf, onOff, text, uuid, word } from "../arguments/values.js";
import type { Command } from "../command.js";
import { UsageError } from "../errors.js";
import { changeSettings } from "../sessions.js";
import { MEDIUM_TYPES } from "../vocabulary.js";
import { findRegistered, openMedium } from "./media.js";

const OPTIONS = {
  "storagectl|s": text("NAME"),
  "port|p": integer(),
  "device|d": integer(),
  "type|t": choice({ hdd: "HardDisk", dvddrive: "DVD", fdd: "Floppy" }),
  "medium|m": text("none|emptydrive|UUID|FILE"),
  "mtype|M": oneOf(...MEDIUM_TYPES),
  "comment|C": text(),
  "setuuid|q": word('UUID|""', (value) => (value === "" ? crypto.randomUUID() : uuid.read(() => value))),
  passthrough: onOff,
  tempeject: onOff,
  nonrotational: onOff,
  discard: onOff,
  hotpluggable: onOff,
  "forceunmount|f": flag,
};

type Options = Values<typeof OPTIONS>;

function refuseSpecialMedium(medium: string): void {
  if (!/^(additions$|iscsi$|host:)/.test(medium)) return;
  throw new VirtualBoxError("VBOX_E_NOT_SUPPORTED", `--medium ${medium} is not supported. Give an image file.`);
}

async function prepareMedium(vbox: VirtualBox, location: string, type: DeviceType, options: Options): Promise<Medium> {
  refuseSpecialMedium(location);
  const medium = await openMedium(vbox, location, type, options.setuuid);
  if (options.mtype || options.comment !== undefined)
    await medium.update({ type: options.mtype, description: options.comment });
  return medium;
}

function impliedType(vbox: VirtualBox, machine: MutableMachine, slot: DriveSlot, location: string): DeviceType {
  if (storageBusOf(machine.getStorageControllerByName(slot.controller).controllerType) === "Floppy") return "Floppy";
  if (location === "emptydrive") return "DVD";
  const type = attachmentAt(machine, slot)?.type ?? findRegistered(vbox, location)?.deviceType;
  if (type) return type;
  throw new UsageError("Give --type: nothing tells what kind of drive this is to be.");
}

async function placeMedium(
  vbox: VirtualBox,
  machine: MutableMachine,
  slot: DriveSlot,
  location: string,
  options: Options,
): Promise<void> {
  const present = attachmentAt(machine, slot);
  const type = options.type ?? impliedType(vbox, machine, slot, location);
  const medium = location === "emptydrive" ? undefined : await prepareMedium(vbox, location, type, options);
  if (present?.type === type && type !== "HardDisk") return machine.mountMedium(slot, medium);
  if (present && medium && present.mediumId === medium.id) return;
  if (present) machine.detachDevice(slot);
  machine.attachDevice(slot, type, medium);
}

function attachmentAt(machine: MutableMachine, slot: DriveSlot): MediumAttachment | undefined {
  const { attachments } = machine.getStorageControllerByName(slot.controller);
  return attachments.find(({ port, device }) => port === slot.port && device === slot.device);
}

async function apply(vbox: VirtualBox, machine: MutableMachine, options: Options): Promise<void> {
  const controller = machine.getStorageControllerByName(required(options.storagectl, "--storagectl"));
  const port = controller.portCount === 1 ? (options.port ?? 0) : required(options.port, "--port");
  const slot = { controller: controller.name, port, device: options.device ?? 0 };
  if (options.medium === "none") return machine.detachDevice(slot);
  if (options.medium !== undefined) await placeMedium(vbox, machine, slot, options.medium, options);
  const attachment = attachmentAt(machine, slot);
  if (!attachment) throw new UsageError(`That place on '${controller.name}' is free. Give --medium.`);
  attachment.passthrough = options.passthrough ?? attachment.passthrough;
  attachment.temporaryEject = options.tempeject ?? attachment.temporaryEject;
  attachment.nonRotational = options.nonrotational ?? attachment.nonRotational;
  attachment.discard = options.discard ?? attachment.discard;
  attachment.hotPluggable = options.hotpluggable ?? attachment.hotPluggable;
}

export const storageattach: Command = {
  usage: [`VM ${describeOptions(OPTIONS, "storagectl", "port")}`],
  notes: [
    "While the machine runs, only the medium in a DVD or floppy drive can change. It goes even if the guest has locked it.",
  ],
  examples: [
    "debian --storagectl SATA --port 0 --type hdd --medium debian.vdi",
    "debian --storagectl IDE --port 1 --device 0 --type dvddrive --medium installer.iso",
  ],
  async run(words, vbox) {
    const [options, name] = parseArguments(words, OPTIONS, "VM");
    await changeSettings(vbox.findMachine(name), (machine) => apply(vbox, machine, options));
  },
};
