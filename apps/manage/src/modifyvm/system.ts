import { readPassword } from "../arguments/text-files.js";
import { choice, integer, list, map, oneOf, onOff, path, text, uuid, word } from "../arguments/values.js";
import { BOOT_DEVICES } from "../vocabulary.js";
import { change, type Changes, fieldsOf, machineField, slotOf } from "./change.js";

const cpu = fieldsOf(({ settings }) => settings.cpuProperties);
const virtualization = fieldsOf(({ settings }) => settings.hwVirtExProperties);
const bios = fieldsOf(({ settings }) => settings.biosSettings);
const teleporter = fieldsOf(({ settings }) => settings.teleporter);
const autostart = fieldsOf(({ settings }) => settings.autostart);

export const GENERAL: Changes = {
  name: machineField("name", text("NAME")),
  groups: machineField(
    "groups",
    map(list(text("/GROUP")), (groups) => (groups.length > 0 ? groups : ["/"])),
  ),
  description: machineField("description", text()),
  "os-type": change(text("TYPE"), (id, { settings, vbox }) => void (settings.osTypeId = vbox.getGuestOSType(id).id)),
  "snapshot-folder": machineField(
    "snapshotFolder",
    word("default|DIR", (dir) => (dir === "default" ? "Snapshots" : dir)),
  ),
  "default-frontend": machineField(
    "defaultFrontend",
    word("default|NAME", (name) => (name === "default" ? "" : name)),
  ),
  "hardware-uuid": machineField("hardwareUuid", uuid),
  "autostart-enabled": autostart("enabled", onOff),
  "autostart-delay": autostart("delay", integer("SECONDS")),
  "autostop-type": autostart("autostopType", oneOf("Disabled", "SaveState", "PowerOff", "AcpiShutdown")),
};

export const PROCESSOR_AND_MEMORY: Changes = {
  memory: machineField("memorySize", integer("MIB", 1)),
  "guest-memory-balloon": machineField("memoryBalloonSize", integer("MIB")),
  "page-fusion": machineField("pageFusionEnabled", onOff),
  cpus: machineField("cpuCount", integer("N", 1)),
  "cpu-execution-cap": machineField("cpuExecutionCap", integer("PERCENT", 1, 100)),
  "cpu-hotplug": machineField("cpuHotPlugEnabled", onOff),
  "cpu-profile": machineField("cpuProfile", text("NAME")),
  "pae|x86-pae": cpu("pae", onOff),
  "long-mode|x86-long-mode": cpu("longMode", onOff),
  apic: cpu("apic", onOff),
  "x2apic|x86-x2apic": cpu("x2apic", onOff),
  "nested-hw-virt": cpu("nestedHwVirt", onOff),
  hwvirtex: virtualization("enabled", onOff),
  "nested-paging": virtualization("nestedPaging", onOff),
  "large-pages": virtualization("largePages", onOff),
  "vtx-vpid|x86-vtx-vpid": virtualization("vpid", onOff),
  "vtx-ux|x86-vtx-ux": virtualization("unrestrictedExecution", onOff),
  "paravirt-provider": machineField("paravirtProvider", oneOf("None", "Default", "Legacy", "Minimal", "HyperV", "KVM")),
};

export const BOARD: Changes = {
  bootN: change(choice(BOOT_DEVICES), (device, draft) => {
    draft.settings.bootOrder[slotOf(draft.settings.bootOrder, draft)] = device;
  }),
  firmware: machineField("firmwareType", oneOf("BIOS", "EFI", "EFI32", "EFI64", "EFIDUAL")),
  chipset: machineField("chipsetType", oneOf("PIIX3", "ICH9")),
  acpi: bios("acpiEnabled", onOff),
  ioapic: bios("ioApicEnabled", onOff),
  "hpet|x86-hpet": machineField("hpetEnabled", onOff),
  "rtc-use-utc": machineField("rtcUseUtc", onOff),
  "bios-system-time-offset|firmware-system-time-offset": bios("timeOffset", integer("MS", Number.MIN_SAFE_INTEGER)),
  "bios-apic|firmware-apic": bios("apicMode", oneOf("Disabled", "APIC", "X2APIC")),
  "bios-boot-menu|firmware-boot-menu": bios("bootMenuMode", oneOf("Disabled", "MenuOnly", "MessageAndMenu")),
  "bios-logo-fade-in|firmware-logo-fade-in": bios("logoFadeIn", onOff),
  "bios-logo-fade-out|firmware-logo-fade-out": bios("logoFadeOut", onOff),
  "bios-logo-display-time|firmware-logo-display-time": bios("logoDisplayTime", integer("MS")),
  "bios-logo-image-path|firmware-logo-image-path": bios("logoImagePath", path()),
  "bios-pxe-debug|firmware-pxe-debug": bios("pxeDebugEnabled", onOff),
};

export const TELEPORTER: Changes = {
  "teleporter|teleporter-enabled": teleporter("enabled", onOff),
  "teleporter-port": teleporter("port", integer("PORT", 0, 65_535)),
  "teleporter-address": teleporter("address", text("ADDRESS")),
  "teleporter-password": teleporter("password", text()),
  "teleporter-password-file": change(text("FILE|-"), async (source, { settings }) => {
    settings.teleporter.password = await readPassword(source);
  }),
};
