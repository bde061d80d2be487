import type { CheckedConfig } from "../config.js";
import type { MachineHost } from "../host.js";
import {
  displaySettings,
  prepareDisplay,
  type DisplayConfig,
  type DisplayControls,
  type DisplayHost,
} from "./display/index.js";
import {
  storageSettings,
  prepareStorage,
  type StorageConfig,
  type StorageControls,
  type StorageHost,
} from "./storage/index.js";
import {
  networkSettings,
  prepareNetwork,
  type NetworkConfig,
  type NetworkControls,
  type NetworkHost,
} from "./network/index.js";
import { audioSettings, prepareAudio, type AudioConfig, type AudioControls, type AudioHost } from "./audio/index.js";
import {
  debuggingSettings,
  prepareDebugging,
  type DebuggingConfig,
  type DebuggingControls,
  type DebuggingHost,
} from "./debugging/index.js";
import type { Install } from "./feature.js";

export interface FeatureConfig extends DisplayConfig, StorageConfig, NetworkConfig, AudioConfig, DebuggingConfig {}
export interface FeatureHost extends DisplayHost, StorageHost, NetworkHost, AudioHost, DebuggingHost {}
export interface FeatureControls
  extends DisplayControls, StorageControls, NetworkControls, AudioControls, DebuggingControls {}

export const featureSettings = {
  ...displaySettings,
  ...storageSettings,
  ...networkSettings,
  ...audioSettings,
  ...debuggingSettings,
};

export async function prepareFeatures(config: CheckedConfig, host: MachineHost): Promise<Install<FeatureControls>> {
  const display = await prepareDisplay(config, host);
  const storage = await prepareStorage(config, host);
  const network = await prepareNetwork(config, host);
  const audio = await prepareAudio(config, host);
  const debugging = await prepareDebugging(config, host);
  return (context) => ({
    ...display(context),
    ...storage(context),
    ...network(context),
    ...audio(context),
    ...debugging(context),
  });
}
