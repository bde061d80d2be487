import type { z } from "zod";
import type { CheckedConfig } from "../../config.js";
import type { MachineHost } from "../../host.js";
import type { Install } from "../feature.js";

export interface DebuggingConfig {}

export const debuggingSettings = {} satisfies Record<keyof DebuggingConfig, z.ZodType>;

export interface DebuggingHost {}

export interface DebuggingControls {}

export async function prepareDebugging(
  _config: CheckedConfig,
  _host: MachineHost,
): Promise<Install<DebuggingControls>> {
  return () => ({});
}
