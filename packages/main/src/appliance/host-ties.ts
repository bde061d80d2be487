import type { MachineSettings } from "../api/settings.js";
import { isSame } from "../settings/codec.js";
import { machineSettings } from "../settings/machine.js";

/**
 * Takes out of the settings whatever names the host's files, addresses or code, or lets others in. None of it would
 * fit another host, and an appliance from a stranger must not get to choose it.
 * @returns What was taken out.
 */
export function cutHostTies(settings: MachineSettings): string[] {
  const defaults = machineSettings.read(undefined);
  const cut = new Set<string>();
  function reset<Part>(what: string, part: Part, values: Partial<Part>): void {
    if (!isSame(part, { ...part, ...values })) cut.add(what);
    Object.assign(part as object, values);
  }

  reset("shared folders", settings, { sharedFolders: [] });
  reset("the teleporter", settings, { teleporter: defaults.teleporter });
  reset("autostart", settings, { autostart: defaults.autostart });
  if (settings.audioAdapter.enabled) reset("the microphone", settings.audioAdapter, { enabledIn: false });
  settings.snapshotFolder = defaults.snapshotFolder;
  settings.biosSettings.logoImagePath = "";
  for (const port of settings.serialPorts) {
    reset("what serial ports are connected to", port, { hostMode: "Disconnected" });
    port.path = "";
  }
  for (const adapter of settings.networkAdapters) {
    reset("network traces", adapter, { traceEnabled: false, traceFile: "" });
    reset("NAT's TFTP folder and bind address", adapter.natEngine, { tftpPrefix: "", hostIp: "" });
    for (const rule of adapter.natEngine.redirects) {
      if (!/^(127\.|$)/.test(rule.hostIp)) reset("the host addresses of port forwards", rule, { hostIp: "127.0.0.1" });
    }
  }
  // Packer leaves the server on in every box, on a port that a second machine from that box could not have.
  settings.vrdeServer = defaults.vrdeServer;
  return [...cut];
}

/** Most of the internal keys name files or change how the host treats the guest. */
export function isPortableKey(key: string): boolean {
  return !/^(VBoxInternal|VBoxAuth|VRDP\/)/i.test(key) || key.startsWith("VBoxInternal/Devices/pcbios/0/Config/Dmi");
}

export function clearMacAddresses({ networkAdapters }: MachineSettings, keep: "All" | "NAT" | "None"): void {
  for (const adapter of networkAdapters) {
    if (keep === "None" || (keep === "NAT" && adapter.attachmentType !== "NAT")) adapter.macAddress = "";
  }
}
