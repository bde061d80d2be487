import type { Clock } from "@vm/pdm";
import type { HostSockets } from "./host.js";
import type { IpOutput } from "./ip/output.js";
import type { Subnet } from "./subnet.js";
import type { Wire } from "./wire.js";

/** What the protocols share. */
export interface Network {
  readonly clock: Clock;
  readonly wire: Wire;
  readonly output: IpOutput;
  readonly sockets: HostSockets;
  readonly subnet: Subnet;
  /** Where the host's sockets start from, if the user has said so. */
  readonly bindAddress: string | undefined;
  readonly allowsHostLoopback: boolean;
}
