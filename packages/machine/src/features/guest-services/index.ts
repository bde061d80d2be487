import type { CheckedConfig } from "../../config.js";
import type { MachineHost } from "../../host.js";
import type { Install } from "../feature.js";

export interface GuestServicesConfig {}
export interface GuestServicesHost {}
export interface GuestServicesControls {}

export const guestServicesSettings = {};

export async function prepareGuestServices(
  _config: CheckedConfig,
  _host: MachineHost,
): Promise<Install<GuestServicesControls>> {
  return () => ({});
}
