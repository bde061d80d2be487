import { loadHgcmService, openHostFolder } from "@vm/hgcm/node";
import type { GuestServicesHost } from "../features/guest-services/index.js";

export const guestServicesHost: GuestServicesHost = { openSharedFolder: openHostFolder, loadHgcmService };
