import type { Frozen, HardwareSettings, MachineSettings } from "../../api/settings.js";
import { fail } from "../../errors.js";
import { isSame } from "../../settings/codec.js";
import { checkController } from "../../settings/drives.js";
import { findOsType } from "../../settings/os-types.js";

/** With VirtualBox's vendor prefix. */
export function newMacAddress(): string {
  return `080027${crypto.randomUUID().slice(0, 6).toUpperCase()}`;
}

/** Fills in what was left for us to choose, and checks what no single value shows. What is as in `old` passes. */
export function completeSettings(settings: MachineSettings, old: Frozen<MachineSettings>): void {
  if (settings.osTypeId !== old.osTypeId) settings.osTypeId = findOsType(settings.osTypeId).id;
  settings.snapshotFolder ||= "Snapshots";
  completeNetwork(settings, old);
  if (!isSame(settings.storageControllers, old.storageControllers))
    settings.storageControllers.forEach(checkController);
  for (const [slot, port] of settings.serialPorts.entries()) {
    if (port.hostMode !== "Disconnected" && !port.path && !isSame(port, old.serialPorts[slot])) {
      fail("E_INVALIDARG", `Serial port ${slot + 1} needs a path in the mode ${port.hostMode}.`);
    }
  }
}

function completeNetwork({ networkAdapters }: HardwareSettings, old: Frozen<HardwareSettings>): void {
  for (const [slot, adapter] of networkAdapters.entries()) {
    if (isSame(adapter, old.networkAdapters[slot])) continue;
    if (adapter.enabled) adapter.macAddress = adapter.macAddress.toUpperCase() || newMacAddress();
    const taken = new Set<string>();
    for (const rule of adapter.natEngine.redirects) {
      rule.name ||= `${rule.protocol.toLowerCase()}_${rule.hostPort}_${rule.guestPort}`;
      const place = `${rule.protocol} port ${rule.hostPort} of ${rule.hostIp || "the host"}`;
      if (taken.has(rule.name)) fail("E_INVALIDARG", `A NAT rule of this name already exists: '${rule.name}'.`);
      if (taken.has(place))
        fail("E_INVALIDARG", `A NAT rule for this host port and this host IP already exists: ${place}.`);
      taken.add(rule.name);
      if (rule.hostPort !== 0) taken.add(place);
    }
  }
}
