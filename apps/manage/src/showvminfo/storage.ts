import { type Frozen, type Machine, type MediumAttachment, storageBusOf, type StorageController } from "@vm/main";
import { quoted } from "../output/fields.js";
import { keyed, labelled, type Row } from "./rows.js";
import type { Hardware } from "./system.js";

type Controller = Frozen<StorageController>;

const MAX_PORTS = { IDE: 2, SATA: 30, SCSI: 16, Floppy: 1, SAS: 255, USB: 8, PCIe: 255, VirtioSCSI: 256 };

function controllerRows({ name, controllerType, portCount, bootable }: Controller, index: number): Row[] {
  return [
    keyed(`storagecontrollername${index}`, name),
    keyed(`storagecontrollertype${index}`, controllerType),
    keyed(`storagecontrollerinstance${index}`, "0"),
    keyed(`storagecontrollermaxportcount${index}`, `${MAX_PORTS[storageBusOf(controllerType)]}`),
    keyed(`storagecontrollerportcount${index}`, `${portCount}`),
    keyed(`storagecontrollerbootable${index}`, bootable),
  ];
}

function driveRows(machine: Machine, controller: string, attachment: Frozen<MediumAttachment>): Row[] {
  const { port, device, type } = attachment;
  const key = (infix: string): string => quoted(`${controller}${infix}-${port}-${device}`);
  const place = `  Port ${port}, Unit ${device}:`;
  const medium = machine.getMedium(attachment);
  const rows = medium
    ? [
        keyed(key(""), medium.location),
        keyed(key("-ImageUUID"), medium.id),
        { human: `${place} UUID: ${medium.id}\n    Location: "${medium.location}"` },
      ]
    : [keyed(key(""), "emptydrive"), { human: `${place} Empty` }];
  if (type === "DVD") rows.push(keyed(key("-tempeject"), attachment.temporaryEject));
  if (type === "HardDisk") {
    rows.push(keyed(key("-nonrotational"), attachment.nonRotational), keyed(key("-discard"), attachment.discard));
  }
  return rows;
}

function slotRows(machine: Machine, controller: Controller, index: number): Row[] {
  const { name, controllerType, portCount, bootable, attachments } = controller;
  const bus = storageBusOf(controllerType);
  const ports = `Ports: ${portCount} (max ${MAX_PORTS[bus]}), ${bootable ? "Bootable" : "Not bootable"}`;
  const rows: Row[] = [{ human: `#${index}: '${name}', Type: ${controllerType}, Instance: 0, ${ports}` }];
  for (let port = 0; port < portCount; port++) {
    for (const device of bus === "IDE" || bus === "Floppy" ? [0, 1] : [0]) {
      const attachment = attachments.find((each) => each.port === port && each.device === device);
      if (attachment) rows.push(...driveRows(machine, name, attachment));
      else rows.push(keyed(quoted(`${name}-${port}-${device}`), "none"));
    }
  }
  return rows;
}

export function storageRows(machine: Machine, { storageControllers: controllers }: Hardware): Row[] {
  return [
    controllers.length > 0 ? { human: "Storage Controllers:" } : labelled("Storage Controllers", "<none>"),
    ...controllers.flatMap(controllerRows),
    ...controllers.flatMap((controller, index) => slotRows(machine, controller, index)),
  ];
}
