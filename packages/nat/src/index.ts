export { NatError, type NatErrorCode } from "./errors.js";
export { parseForwardRule, type ForwardedPort, type ForwardRule } from "./forward-rule.js";
export type {
  DnsRecord,
  Endpoint,
  HostDatagramSocket,
  HostListener,
  HostSockets,
  HostStream,
  Resolver,
  TftpFile,
  TftpFiles,
} from "./host.js";
export { Nat } from "./nat.js";
export { checkNatSettings, type NatOptions, type NatSettings } from "./options.js";
export type { HostMapping } from "./services/host-mappings.js";
export { natAddresses, type NatAddresses } from "./subnet.js";
