import type { z } from "zod";
import type { CheckedConfig } from "../../config.js";
import type { MachineHost } from "../../host.js";
import type { Install } from "../feature.js";

export interface StorageConfig {}

export const storageSettings = {} satisfies Record<keyof StorageConfig, z.ZodType>;

export interface StorageHost {}

export interface StorageControls {}

export async function prepareStorage(_config: CheckedConfig, _host: MachineHost): Promise<Install<StorageControls>> {
  return () => ({});
}
