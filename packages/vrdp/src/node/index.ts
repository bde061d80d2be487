export { type AuthenticatorOptions, loadAuthenticator } from "./auth/load.js";
export { hashPassword } from "./auth/simple.js";
export {
  type CertificateFiles,
  type CertificateOptions,
  loadCertificate,
  type ServerCertificate,
} from "./certificate.js";
export { listenRdp, type ListenOptions, type RdpListener } from "./listener.js";
export { createLoginGate } from "./platform.js";
export { optionsFromProperties } from "./properties.js";
