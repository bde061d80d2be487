export type { RdpFeature } from "./channels/channels.js";
export type { Rectangle } from "./codecs/pixels.js";
export type { Frame, Pointer, PointerShape } from "./display/screen.js";
export type { RdpClient, RdpEvent, RdpInput } from "./events.js";
export type { ConnectionMode, RdpServerOptions } from "./options.js";
export type { RdpConnection, RdpCryptography, RdpPlatform, RdpTransport } from "./platform.js";
export type { SecurityMethod } from "./protocol/negotiation.js";
export type { Authenticator, Login, LoginGate, LoginVerdict } from "./security/login-gate.js";
export { RdpServer } from "./server.js";
