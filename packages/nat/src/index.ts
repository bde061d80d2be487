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
export { Nat, type NatOptions } from "./nat.js";
