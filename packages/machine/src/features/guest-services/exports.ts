export type { GuestServicesConfig, GuestServicesControls, GuestServicesHost } from "./index.js";
