import type { Frozen, HardwareSettings, MachineSettings, StorageController } from "../api/settings.js";
import { fail } from "../errors.js";
import { STORAGE_BUSES, storageBusOf } from "../storage-buses.js";
import { isSame } from "./codec.js";
import { findOsType } from "./os-types.js";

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

export function checkController({ name, controllerType, portCount, attachments }: Frozen<StorageController>): void {
  const bus = storageBusOf(controllerType);
  const { minPortCount, maxPortCount, devicesPerPort, deviceTypes } = STORAGE_BUSES[bus];
  if (portCount < minPortCount || portCount > maxPortCount) {
    fail("E_INVALIDARG", `Invalid port count: ${portCount} (must be in range [${minPortCount}, ${maxPortCount}]).`);
  }
  for (const { port, device, type, mediumId } of attachments) {
    if (!(port >= 0 && port < portCount && device >= 0 && device < devicesPerPort)) {
      const ranges = `port=${port} (must be in range [0, ${portCount - 1}]), device=${device} (must be in range [0, ${devicesPerPort - 1}])`;
      fail("E_INVALIDARG", `The port and/or device parameter are out of range on '${name}': ${ranges}.`);
    }
    if (!deviceTypes.includes(type))
      fail("E_INVALIDARG", `The ${bus} controller '${name}' cannot take a ${type} drive.`);
    if (type === "HardDisk" && !mediumId)
      fail("E_INVALIDARG", `The hard disk at port ${port} of '${name}' needs a medium.`);
  }
}
