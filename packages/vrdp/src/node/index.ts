export { type AuthenticatorOptions, loadAuthenticator } from "./auth/load.js";
export { hashPassword } from "./auth/simple.js";
export type { CertificateFiles } from "./certificate.js";
export { listenRdp, type ListenOptions, type RdpListener } from "./listener.js";
export { optionsFromProperties } from "./properties.js";
