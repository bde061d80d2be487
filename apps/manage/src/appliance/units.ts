import { dirname, resolve } from "node:path";
import { type MediumAttachment, storageBusOf, type StorageController, type VirtualBox } from "@vm/main";
import type { ApplianceImage, VirtualSystem } from "@vm/main/appliance";

/** A numbered line of what `import` shows. `--unit` chooses one, for `--ignore` and `--disk`. */
export interface Unit {
  describe(): string;
  /** The option that changes it. */
  readonly option?: string;
  readonly ignore?: () => void;
  readonly image?: ApplianceImage;
}

export function settingsFileOf(vbox: VirtualBox, { settings, baseFolder, settingsFile }: VirtualSystem): string {
  return settingsFile ?? vbox.composeMachineFilename(settings.name, { group: settings.groups[0], baseFolder });
}

function remove<Item>(items: Item[], item: Item): void {
  if (items.includes(item)) items.splice(items.indexOf(item), 1);
}

function generalUnits(vbox: VirtualBox, system: VirtualSystem): Unit[] {
  const { settings, product } = system;
  const notes = {
    "Product (ignored)": product.product,
    "Vendor (ignored)": product.vendor,
    "Version (ignored)": product.version,
    "ProductUrl (ignored)": product.productUrl,
    "VendorUrl (ignored)": product.vendorUrl,
  };
  const baseFolder = (): string => system.baseFolder ?? vbox.systemProperties.defaultMachineFolder;
  return [
    { describe: () => `Suggested OS type: "${settings.osTypeId}"`, option: "--ostype TYPE" },
    { describe: () => `Suggested VM name "${settings.name}"`, option: "--vmname NAME" },
    { describe: () => `Suggested VM group "${settings.groups[0]}"`, option: "--group GROUP" },
    {
      describe: () => `Suggested VM settings file name "${settingsFileOf(vbox, system)}"`,
      option: "--settingsfile FILE",
    },
    { describe: () => `Suggested VM base folder "${baseFolder()}"`, option: "--basefolder DIR" },
    ...Object.entries(notes).flatMap(([label, value]) => (value ? { describe: () => `${label}: ${value}` } : [])),
    ...(settings.description
      ? [{ describe: () => `Description "${settings.description}"`, option: "--description TEXT" }]
      : []),
    ...(product.license ? [{ describe: () => "End-user license agreement", option: "--eula show|accept" }] : []),
    { describe: () => `Number of CPUs: ${settings.cpuCount}`, option: "--cpus N" },
    { describe: () => `Guest memory: ${settings.memorySize} MB`, option: "--memory MIB" },
  ];
}

function deviceUnits({ settings }: VirtualSystem): Unit[] {
  const { audioAdapter, usbControllers, networkAdapters } = settings;
  const sound = {
    describe: () => `Sound card (${audioAdapter.audioController})`,
    ignore: () => (audioAdapter.enabled = false),
  };
  const usb = { describe: () => "USB controller", ignore: () => usbControllers.splice(0) };
  const cards = networkAdapters.flatMap((adapter, slot) => {
    const description = `Network adapter: orig ${adapter.attachmentType}, slot=${slot};type=${adapter.adapterType}`;
    return adapter.enabled ? { describe: () => description, ignore: () => (adapter.enabled = false) } : [];
  });
  return [...(audioAdapter.enabled ? [sound] : []), ...(usbControllers.length > 0 ? [usb] : []), ...cards];
}

export function unitsOf(vbox: VirtualBox, system: VirtualSystem): Unit[] {
  const { storageControllers: controllers } = system.settings;
  const before = [...generalUnits(vbox, system), ...deviceUnits(system)];
  const controllerUnits = controllers.map((controller) => ({
    describe: () => `${storageBusOf(controller.controllerType)} controller, type ${controller.controllerType}`,
    ignore: () => remove(controllers, controller),
  }));

  function driveUnit({ attachments }: StorageController, attachment: MediumAttachment, controllerUnit: number): Unit {
    const image = system.images.find(({ id }) => id === attachment.mediumId);
    const kind = { HardDisk: "Hard disk image", DVD: "CD-ROM", Floppy: "Floppy" }[attachment.type];
    const ignore = (): void => remove(attachments, attachment);
    if (!image) return { describe: () => kind, ignore };
    // Vagrant takes the target's path from here, up to the last comma.
    const files = (): string =>
      `source image=${image.source || "none"}, target path=${resolve(dirname(settingsFileOf(vbox, system)), image.location)}`;
    const place = `controller=${controllerUnit};port=${attachment.port};device=${attachment.device}`;
    return { describe: () => `${kind}: ${files()}, ${place}`, option: "--disk FILE", ignore, image };
  }

  const driveUnits = controllers.flatMap((controller, index) =>
    controller.attachments.map((attachment) => driveUnit(controller, attachment, before.length + index)),
  );
  return [...before, ...controllerUnits, ...driveUnits];
}

export function describeUnits(units: readonly Unit[], ignored: ReadonlySet<Unit>, vsys: number): string[] {
  return units.flatMap((unit, number) => {
    const line = `${`${number}`.padStart(2)}: ${unit.describe()}`;
    if (ignored.has(unit)) return `${line} -- disabled`;
    const prefix = `--vsys ${vsys}${unit.ignore ? ` --unit ${number}` : ""}`;
    const hints = [
      unit.option && `change with "${prefix} ${unit.option}"`,
      unit.ignore && `disable with "${prefix} --ignore"`,
    ];
    return hints.some(Boolean) ? [line, `    (${hints.filter(Boolean).join("; ")})`] : line;
  });
}
