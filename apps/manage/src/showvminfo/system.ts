import type { Frozen, HardwareSettings } from "@vm/main";
import { BOOT_DEVICES, GRAPHICS_CONTROLLERS, wordFor } from "../vocabulary.js";
import { row, type Row } from "./rows.js";

export type Hardware = Frozen<HardwareSettings>;

const BOOT_MENUS = { Disabled: "disabled", MenuOnly: "menu only", MessageAndMenu: "message and menu" };

export function boardRows(hardware: Hardware): Row[] {
  const { memorySize, cpuExecutionCap, cpuProperties: cpu, hwVirtExProperties: virtualization } = hardware;
  const { biosSettings: bios, graphicsAdapter: graphics, rtcUseUtc, paravirtProvider } = hardware;
  return [
    row("memory", "Memory size", memorySize, `${memorySize}MB`),
    row("pagefusion", "Page Fusion", hardware.pageFusionEnabled),
    row("vram", "VRAM size", graphics.vramSize, `${graphics.vramSize}MB`),
    row("cpuexecutioncap", "CPU exec cap", cpuExecutionCap, `${cpuExecutionCap}%`),
    row("hpet", "HPET", hardware.hpetEnabled),
    row("cpu-profile", "CPUProfile", hardware.cpuProfile),
    row("chipset", "Chipset", hardware.chipsetType.toLowerCase()),
    row("firmware", "Firmware", hardware.firmwareType),
    row("cpus", "Number of CPUs", hardware.cpuCount),
    row("pae", "PAE", cpu.pae),
    row("longmode", "Long Mode", cpu.longMode),
    row("apic", "APIC", cpu.apic),
    row("x2apic", "X2APIC", cpu.x2apic),
    row("nested-hw-virt", "Nested VT-x/AMD-V", cpu.nestedHwVirt),
    row("bootmenu", "Boot menu mode", bios.bootMenuMode.toLowerCase(), BOOT_MENUS[bios.bootMenuMode]),
    ...hardware.bootOrder.map((device, index) => {
      const shown = device === "Null" ? "Not Assigned" : device;
      return row(`boot${index + 1}`, `Boot Device ${index + 1}`, wordFor(BOOT_DEVICES, device), shown);
    }),
    row("acpi", "ACPI", bios.acpiEnabled),
    row("ioapic", "IOAPIC", bios.ioApicEnabled),
    row("biosapic", "BIOS APIC mode", bios.apicMode.toLowerCase(), bios.apicMode),
    row("biossystemtimeoffset", "Time offset", bios.timeOffset, `${bios.timeOffset}ms`),
    row("rtcuseutc", "RTC", rtcUseUtc, rtcUseUtc ? "UTC" : "local time"),
    row("hwvirtex", "Hardware Virtualization", virtualization.enabled),
    row("nestedpaging", "Nested Paging", virtualization.nestedPaging),
    row("largepages", "Large Pages", virtualization.largePages),
    row("vtxvpid", "VT-x VPID", virtualization.vpid),
    row("vtxux", "VT-x Unrestricted Exec.", virtualization.unrestrictedExecution),
    row("paravirtprovider", "Paravirt. Provider", paravirtProvider.toLowerCase(), paravirtProvider),
  ];
}

export function graphicsRows({ graphicsAdapter: graphics }: Hardware): Row[] {
  const type = graphics.graphicsControllerType;
  return [
    row("graphicscontroller", "Graphics Controller", wordFor(GRAPHICS_CONTROLLERS, type), type),
    row("monitorcount", "Monitor count", graphics.monitorCount),
    row("accelerate3d", "3D Acceleration", graphics.accelerate3DEnabled),
    row("accelerate2dvideo", "2D Video Acceleration", graphics.accelerate2DVideoEnabled),
  ];
}

export function startRows({ autostart, defaultFrontend }: Hardware): Row[] {
  return [
    row("autostart-enabled", "Autostart Enabled", autostart.enabled),
    row("autostart-delay", "Autostart Delay", autostart.delay),
    row("autostop-type", "Autostop Type", autostart.autostopType.toLowerCase(), autostart.autostopType),
    row("defaultfrontend", "Default Frontend", defaultFrontend),
  ];
}
