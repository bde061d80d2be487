import type { CheckedConfig } from "../../config.js";
import type { MachineHost } from "../../host.js";
import type { Install } from "../feature.js";

export interface AdvancedConfig {}
export interface AdvancedHost {}
export interface AdvancedControls {}

export const advancedSettings = {};

export async function prepareAdvanced(_config: CheckedConfig, _host: MachineHost): Promise<Install<AdvancedControls>> {
  return () => ({});
}
