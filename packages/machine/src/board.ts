import type { Device } from "@vm/devices";
import type { IsaDevice } from "@vm/firmware";
import type { Clock, GuestErrorLog, GuestMemory, PortBus } from "@vm/pdm";
import type { CheckedConfig } from "./config.js";
import type { MachineHost } from "./host.js";

/** Why a run ended. */
export type MachineExit =
  | { readonly reason: "power-off" | "stopped" }
  /** The guest goes on elsewhere: from a saved state, or on another host. */
  | { readonly reason: "saved" | "teleported" }
  /** `status` is `(V << 1) | 1`, cut to eight bits. */
  | { readonly reason: "debug-exit"; readonly status: number }
  /** With `reboot: false`. A triple fault also ends a run when the guest does nothing else, time after time. */
  | { readonly reason: "reset" | "triple-fault" };

/** What the parts of a machine are plugged into. */
export interface Board {
  readonly config: CheckedConfig;
  readonly memory: GuestMemory;
  readonly ports: PortBus;
  readonly clock: Clock;
  readonly log: GuestErrorLog;
  /** The host's date and randomness, or seeded ones on the virtual clock. */
  readonly world: Pick<MachineHost, "dateMs" | "fillRandom">;
  /** Every device by a name that never changes, in the order of their reset. */
  readonly devices: Map<string, Device>;
  /** The devices that ACPI describes. */
  readonly isaDevices: IsaDevice[];
  /** The user's own. */
  readonly acpiTables: Uint8Array[];
  readonly requestReset: () => void;
  readonly requestExit: (exit: MachineExit) => void;
}

export function addDevice<Added extends Device>(board: Board, name: string, device: Added): Added {
  if (board.devices.has(name)) throw new RangeError(`The machine already has a device named "${name}".`);
  board.devices.set(name, device);
  return device;
}
