import type { z } from "zod";
import type { CheckedConfig } from "../../config.js";
import type { MachineHost } from "../../host.js";
import type { Install } from "../feature.js";

export interface NetworkConfig {}

export const networkSettings = {} satisfies Record<keyof NetworkConfig, z.ZodType>;

export interface NetworkHost {}

export interface NetworkControls {}

export async function prepareNetwork(_config: CheckedConfig, _host: MachineHost): Promise<Install<NetworkControls>> {
  return () => ({});
}
