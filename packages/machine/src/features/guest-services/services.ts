import { ClipboardService, GuestPropertyService, GuestServiceError, SharedFolderService } from "@vm/hgcm";
import type { HgcmService, HostFolder } from "@vm/hgcm";
import type { CheckedConfig } from "../../config.js";
import { MachineError } from "../../errors.js";
import { extraSettingsOf } from "../advanced/extra-data.js";

export interface GuestServicesHost {
  /** Opens a folder for sharing. A failure's message should be a short reason: "it does not exist". */
  openSharedFolder?(hostPath: string): HostFolder;
  /** Makes the service that a name in `hgcmServices` stands for. */
  loadHgcmService?(name: string): Promise<HgcmService>;
}

interface BuiltInServices {
  readonly guestProperties: GuestPropertyService;
  readonly sharedFolders: SharedFolderService;
  readonly clipboard: ClipboardService;
}

export function createBuiltInServices(
  config: CheckedConfig,
  host: GuestServicesHost,
  dateMs: () => number,
): BuiltInServices {
  const linkRules = [...extraSettingsOf(config).symbolicLinks];
  const sharedFolders = new SharedFolderService({
    openFolder(hostPath: string): HostFolder {
      if (!config.guestServices) throw new Error("the machine has no guest services");
      if (!host.openSharedFolder) throw new Error("this host has no folders");
      return host.openSharedFolder(hostPath);
    },
    mayMakeLinks: (name) => linkRules.every(([share, isOn]) => isOn || share.toLowerCase() !== name.toLowerCase()),
  });
  const clipboard = new ClipboardService();
  clipboard.mode = config.clipboardMode;
  try {
    for (const folder of config.sharedFolders) sharedFolders.add(folder);
    return { guestProperties: new GuestPropertyService(dateMs, config.guestProperties), sharedFolders, clipboard };
  } catch (error) {
    sharedFolders.close();
    throw asBadConfig(error);
  }
}

export async function loadFurtherServices(config: CheckedConfig, host: GuestServicesHost): Promise<HgcmService[]> {
  if (config.hgcmServices.length > 0 && !config.guestServices) {
    throw new MachineError("MACHINE_BAD_CONFIG", "An HGCM service needs a machine with guest services.");
  }
  const load = async (name: string): Promise<HgcmService> => {
    if (!host.loadHgcmService) throw new MachineError("MACHINE_BAD_CONFIG", `This host cannot load "${name}" by name.`);
    return host.loadHgcmService(name).catch((error: unknown) => Promise.reject(asBadConfig(error)));
  };
  return Promise.all(config.hgcmServices.map((service) => (typeof service === "string" ? load(service) : service)));
}

function asBadConfig(error: unknown): unknown {
  return error instanceof GuestServiceError
    ? new MachineError("MACHINE_BAD_CONFIG", error.message, { cause: error })
    : error;
}
