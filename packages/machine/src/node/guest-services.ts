import type { GuestServicesHost } from "../features/guest-services/index.js";

export const guestServicesHost: GuestServicesHost = {};
