import type { z } from "zod";
import type { CheckedConfig } from "../../config.js";
import type { MachineHost } from "../../host.js";
import type { Install } from "../feature.js";

export interface AudioConfig {}

export const audioSettings = {} satisfies Record<keyof AudioConfig, z.ZodType>;

export interface AudioHost {}

export interface AudioControls {}

export async function prepareAudio(_config: CheckedConfig, _host: MachineHost): Promise<Install<AudioControls>> {
  return () => ({});
}
