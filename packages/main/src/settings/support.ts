import type { Frozen, HardwareSettings, MediumAttachment, StorageController } from "../api/settings.js";
import { storageBusOf } from "../storage-buses.js";

type Settings = Frozen<HardwareSettings>;
type EmulatedController = "ide" | "ahci" | "virtio" | "floppy";

export const LIMITS = { memoryMib: 3072, cpus: 16, monitors: 8, networkCards: 7 };
const UNIT_COUNTS: Readonly<Record<EmulatedController, number>> = { ide: 4, ahci: 6, virtio: 8, floppy: 2 };

/** An attachment, and the emulated drive that stands for it. */
export interface PlacedDrive {
  readonly attachment: Frozen<MediumAttachment>;
  readonly controllerName: string;
  readonly controller: EmulatedController;
  /** `undefined` if the controller is full. */
  readonly unit: number | undefined;
}

function emulatedAs(
  { controllerType }: Frozen<StorageController>,
  { type }: Frozen<MediumAttachment>,
): EmulatedController {
  const bus = storageBusOf(controllerType);
  if (bus === "IDE" || bus === "Floppy") return bus === "IDE" ? "ide" : "floppy";
  return bus === "VirtioSCSI" && type === "HardDisk" ? "virtio" : "ahci";
}

/** A drive keeps its place if the emulated controller has that, and else takes the first free one. */
export function placeDrives({ storageControllers }: Settings): PlacedDrive[] {
  const taken = new Set<string>();
  const claim = (controller: EmulatedController, unit: number): boolean =>
    unit < UNIT_COUNTS[controller] && !taken.has(controller + unit) && !!taken.add(controller + unit);
  const drives = storageControllers.flatMap((owner) =>
    owner.attachments.map((attachment) => {
      const controller = emulatedAs(owner, attachment);
      const wanted =
        controller === "ide" || controller === "floppy" ? attachment.port * 2 + attachment.device : attachment.port;
      return {
        attachment,
        controllerName: owner.name,
        controller,
        unit: claim(controller, wanted) ? wanted : undefined,
      };
    }),
  );
  for (const drive of drives) {
    drive.unit ??= [...Array(UNIT_COUNTS[drive.controller]).keys()].find((unit) => claim(drive.controller, unit));
  }
  return drives;
}

/** The reasons for which the machine could not work at all. */
export function obstaclesOf(settings: Settings): string[] {
  const homeless = placeDrives(settings).filter(({ unit }) => unit === undefined);
  return [
    ...(settings.firmwareType === "BIOS" ? [] : ["There is no EFI firmware. The machine starts only with the BIOS."]),
    ...homeless.map(({ attachment, controller, controllerName }) => {
      const drive = `The drive at port ${attachment.port} of '${controllerName}'`;
      return `${drive} has no place: the ${controller} controller takes ${UNIT_COUNTS[controller]} drives.`;
    }),
  ];
}

/** What the settings ask for and the emulator lacks. */
export function warningsOf(settings: Settings): string[] {
  const { graphicsAdapter: graphics, biosSettings: bios, cpuProperties } = settings;
  const checks: [applies: boolean, warning: string][] = [
    [
      settings.memorySize > LIMITS.memoryMib,
      `The guest gets ${LIMITS.memoryMib} MiB of RAM, which is the most there is.`,
    ],
    [settings.cpuCount > LIMITS.cpus, `The guest gets ${LIMITS.cpus} processors, which is the most there are.`],
    [
      graphics.monitorCount > LIMITS.monitors,
      `The guest gets ${LIMITS.monitors} monitors, which is the most there are.`,
    ],
    [settings.cpuExecutionCap < 100, "The execution cap has no effect."],
    [settings.cpuHotPlugEnabled, "Processors cannot be hot-plugged."],
    [settings.cpuProfile !== "host", "There is only one processor model, so the CPU profile has no effect."],
    [cpuProperties.nestedHwVirt, "The processor has no nested virtualization."],
    [settings.pageFusionEnabled, "There is no page fusion."],
    [settings.chipsetType !== "PIIX3", "There is no ICH9 chipset. The guest gets the PIIX3."],
    [
      /^(Minimal|HyperV|KVM)$/.test(settings.paravirtProvider),
      `There is no ${settings.paravirtProvider} paravirtualization.`,
    ],
    [!bios.acpiEnabled, "ACPI cannot be switched off."],
    [bios.logoImagePath !== "", "The BIOS shows no logo."],
    [
      /^(VMSVGA|VBoxSVGA)$/.test(graphics.graphicsControllerType),
      `There is no ${graphics.graphicsControllerType} card. The guest gets a VGA with VESA modes.`,
    ],
    [graphics.accelerate3DEnabled || graphics.accelerate2DVideoEnabled, "Graphics are not accelerated."],
    [settings.usbControllers.length > 0, "There is no USB controller."],
    [
      /USB/.test(settings.keyboardHidType + settings.pointingHidType),
      "The keyboard and the mouse are PS/2 devices, not USB ones.",
    ],
    [settings.dndMode !== "Disabled", "There is no drag and drop."],
    [isOpenToAnyone(settings), "The RDP server lets in anybody who reaches its address."],
    [settings.bootOrder.includes("Network"), "The BIOS cannot boot from the network."],
    [settings.vrdeServer.authType === "Guest", "The guest cannot authenticate RDP clients, so the server stays off."],
  ];
  return [
    ...obstaclesOf(settings),
    ...checks.filter(([applies]) => applies).map(([, warning]) => warning),
    ...storageWarnings(settings),
    ...networkWarnings(settings),
    ...serialWarnings(settings),
  ];
}

function isOpenToAnyone({ vrdeServer: { enabled, authType, properties } }: Settings): boolean {
  return enabled && authType === "Null" && !/^(127\..*|::1|localhost|)$/i.test(properties["TCP/Address"] ?? "");
}

function storageWarnings({ storageControllers }: Settings): string[] {
  return storageControllers.flatMap(({ name, controllerType }) => {
    const bus = storageBusOf(controllerType);
    if (bus === "IDE" || bus === "SATA" || bus === "Floppy") return [];
    return `There is no ${bus} controller. The disks of '${name}' are on ${bus === "VirtioSCSI" ? "virtio-blk" : "SATA"}.`;
  });
}

function networkWarnings({ networkAdapters }: Settings): string[] {
  return networkAdapters.flatMap(({ enabled, adapterType, attachmentType, traceEnabled }, slot) => {
    const card = `Network card ${slot + 1}`;
    if (!enabled) return [];
    if (slot >= LIMITS.networkCards) return `${card} is left out: there are ${LIMITS.networkCards} at most.`;
    return [
      ...(/^(I82540EM|Virtio)$/.test(adapterType) ? [] : [`${card} is an 82540EM, since there is no ${adapterType}.`]),
      ...(/^(NAT|Null)$/.test(attachmentType)
        ? []
        : [`${card} is connected to nothing: there is only NAT, not ${attachmentType}.`]),
      ...(traceEnabled ? [`${card} writes no trace.`] : []),
    ];
  });
}

function serialWarnings({ serialPorts }: Settings): string[] {
  return serialPorts.flatMap(({ enabled, hostMode, uartType, ioBase, irq }, slot) => [
    ...(enabled && hostMode === "HostDevice"
      ? [`Serial port ${slot + 1} is disconnected: it cannot use a host's port.`]
      : []),
    ...(enabled && ioBase === 0x3f8 && irq !== 4
      ? [`Serial port ${slot + 1} has IRQ 4, as the one at 0x3f8 always does.`]
      : []),
    ...(enabled && uartType !== "U16550A" ? [`Serial port ${slot + 1} is a 16550A.`] : []),
  ]);
}
