import type { z } from "zod";
import type { CheckedConfig } from "../../config.js";
import type { MachineHost } from "../../host.js";
import type { Install } from "../feature.js";

export interface DisplayConfig {}

export const displaySettings = {} satisfies Record<keyof DisplayConfig, z.ZodType>;

export interface DisplayHost {}

export interface DisplayControls {}

export async function prepareDisplay(_config: CheckedConfig, _host: MachineHost): Promise<Install<DisplayControls>> {
  return () => ({});
}
