import { VmmDev, type VmmDevWiring } from "@vm/hgcm";
import type { GuestAdditions, GuestProperties, SharedClipboard, SharedFolders } from "@vm/hgcm";
import type { CheckedConfig } from "../../config.js";
import type { MachineHost } from "../../host.js";
import type { Pc } from "../../parts/chipset.js";
import { extraSettingsOf } from "../advanced/extra-data.js";
import type { FeatureContext, Install } from "../feature.js";
import { createBuiltInServices, loadFurtherServices } from "./services.js";

export type { GuestServicesHost } from "./services.js";
export { guestServicesSettings, type GuestServicesConfig } from "./settings.js";

export interface GuestServicesControls {
  readonly guestAdditions: GuestAdditions;
  readonly guestProperties: GuestProperties;
  readonly sharedFolders: SharedFolders;
  readonly clipboard: SharedClipboard;
}

const DEVICE_NAME = "vmmdev";
const PCI_DEVICE = 0x08;

export async function prepareGuestServices(
  config: CheckedConfig,
  host: MachineHost,
): Promise<Install<GuestServicesControls>> {
  // A trial: what is wrong is refused now, and no folder stays open if another feature refuses later.
  createBuiltInServices(config, host, () => 0).sharedFolders.close();
  const furtherServices = await loadFurtherServices(config, host);
  return (context) => {
    const { pc } = context;
    // The seeded date of the virtual clock stands still.
    const dateMs = (): number => pc.world.dateMs() + (config.clock === "virtual" ? pc.clock.now() / 1e6 : 0);
    const builtIn = createBuiltInServices(config, host, dateMs);
    const device = installDevice(context, { dateMs, services: [...Object.values(builtIn), ...furtherServices] });
    context.onSave(() => device.quiesce());
    context.onEnd(() => device.close());
    reportHeartbeat(device, host);
    return { ...builtIn, guestAdditions: device };
  };
}

/** VMMDev's absolute pointer, once the machine has all its devices. */
export function additionsPointerOf(pc: Pc): VmmDev["pointer"] | undefined {
  const device = pc.devices.get(DEVICE_NAME);
  return device instanceof VmmDev ? device.pointer : undefined;
}

function reportHeartbeat(additions: GuestAdditions, host: MachineHost): void {
  let hasStopped = false;
  additions.onEvent((event) => {
    if (event.kind !== "heartbeat") return;
    if (event.state === "alive" && hasStopped) host.report("The guest's heartbeat is back.");
    hasStopped = event.state === "flatlined";
    if (hasStopped) host.report("The guest's heartbeat has stopped.");
  });
}

function installDevice(context: FeatureContext, given: Pick<VmmDevWiring, "dateMs" | "services">): VmmDev {
  const { pc, engine, machine } = context;
  const { config, clock, log, memory, ports } = pc;
  const { getHostTimeDisabled, keepCredentials, ...heartbeat } = extraSettingsOf(config).vmmDev;
  const wiring: VmmDevWiring = {
    ...given,
    ...heartbeat,
    clock,
    log,
    ramMib: config.memory,
    monitorCount: config.monitors,
    hidesHostTime: getHostTimeDisabled,
    keepsCredentials: keepCredentials,
    fillRandom: (bytes) => pc.world.fillRandom(bytes),
    translate: (address) => engine.debug?.translate(pc.apicBus.activeProcessor, address),
    // On the virtual clock the guest waits, so that the host's speed leaves no trace.
    beginHostWork: () => (config.clock === "virtual" ? machine.pause() : context.expectHostIo()),
  };
  if (config.guestServices) return pc.addPciDevice(DEVICE_NAME, [PCI_DEVICE, 0], (slot) => new VmmDev(slot, wiring));
  // Left off the bus, it looks to the host like the device of a guest without a driver.
  return new VmmDev({ memory, ports, interrupt: { set: () => undefined } }, wiring);
}
