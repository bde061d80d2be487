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
import { prepareDebugging, type DebuggingControls } from "./debugging/index.js";
import {
  guestServicesSettings,
  prepareGuestServices,
  type GuestServicesConfig,
  type GuestServicesControls,
  type GuestServicesHost,
} from "./guest-services/index.js";
import { advancedSettings, prepareAdvanced, type AdvancedConfig } from "./advanced/index.js";
import { prepareSerial, serialSettings, type SerialConfig, type SerialControls } from "./serial/index.js";
import type { StateOrigin } from "../state/occasion.js";
import type { Install } from "./feature.js";

type Prepare<Controls> = (config: CheckedConfig, host: MachineHost, origin?: StateOrigin) => Promise<Install<Controls>>;

export interface FeatureConfig
  extends DisplayConfig, StorageConfig, NetworkConfig, AudioConfig, GuestServicesConfig, AdvancedConfig, SerialConfig {}
export interface FeatureHost extends DisplayHost, StorageHost, NetworkHost, AudioHost, GuestServicesHost {}
export interface FeatureControls
  extends
    DisplayControls,
    NetworkControls,
    AudioControls,
    DebuggingControls,
    GuestServicesControls,
    StorageControls,
    SerialControls {}

export const featureSettings = {
  ...displaySettings,
  ...storageSettings,
  ...networkSettings,
  ...audioSettings,
  ...advancedSettings,
  ...guestServicesSettings,
  ...serialSettings,
};

export async function prepareFeatures(
  config: CheckedConfig,
  host: MachineHost,
  origin?: StateOrigin,
): Promise<Install<FeatureControls>> {
  const prepare = <Controls>(feature: Prepare<Controls>): Promise<Install<Controls>> => feature(config, host, origin);
  const display = await prepare(prepareDisplay);

  const network = await prepare(prepareNetwork);
  const audio = await prepare(prepareAudio);
  const debugging = await prepare(prepareDebugging);
  const guestServices = await prepare(prepareGuestServices);
  const advanced = await prepare(prepareAdvanced);
  const serial = await prepare(prepareSerial);
  // Storage comes last: it locks its images, and nothing would release them if a later feature refused.
  const storage = await prepare(prepareStorage);
  return (context) => ({
    ...display(context),
    ...storage(context),
    ...network(context),
    ...audio(context),
    ...guestServices(context),
    ...advanced(context),
    ...serial(context),
    ...debugging(context),
  });
}
