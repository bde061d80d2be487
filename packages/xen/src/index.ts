export type { EventChannel, GrantedPage, XenBackendLink, XenFrontendLink, XenLink, XenStore } from "./links.js";
export { createXenLoopback } from "./loopback.js";
export { Xen } from "./xen.js";
export type { XenWiring } from "./wiring.js";
