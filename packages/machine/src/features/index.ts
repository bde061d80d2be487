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
import type { StateOrigin } from "../state/occasion.js";
import type { Install } from "./feature.js";

type Prepare<Controls> = (config: CheckedConfig, host: MachineHost, origin?: StateOrigin) => Promise<Install<Controls>>;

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

export async function prepareFeatures(
  config: CheckedConfig,
  host: MachineHost,
  origin?: StateOrigin,
): Promise<Install<FeatureControls>> {
  const prepare = <Controls>(feature: Prepare<Controls>): Promise<Install<Controls>> => feature(config, host, origin);
  const display = await prepare(prepareDisplay);
  const storage = await prepare(prepareStorage);
  const network = await prepare(prepareNetwork);
  const audio = await prepare(prepareAudio);
  const debugging = await prepare(prepareDebugging);
  return (context) => ({
    ...display(context),
    ...storage(context),
    ...network(context),
    ...audio(context),
    ...debugging(context),
  });
}
