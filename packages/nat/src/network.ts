import type { Clock } from "@vm/pdm";
import type { HostSockets } from "./host.js";
import type { IpOutput } from "./ip/output.js";
import type { Wire } from "./wire.js";

/** What the protocols share. */
export interface Network {
  readonly clock: Clock;
  readonly wire: Wire;
  readonly output: IpOutput;
  readonly sockets: HostSockets;
  readonly allowsHostLoopback: boolean;
}
