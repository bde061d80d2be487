import type { Clock, GuestErrorLog } from "@vm/pdm";
import type { HgcmService } from "../hgcm/service.js";

/** What VMMDev needs of its machine. */
export interface VmmDevWiring {
  readonly clock: Clock;
  readonly log: GuestErrorLog;
  readonly ramMib: number;
  readonly monitorCount: number;
  readonly services: readonly HgcmService[];
  /** Milliseconds since 1970. */
  dateMs(): number;
  fillRandom(bytes: Uint8Array): void;
  /** The guest-physical address that the page tables of the running processor give. */
  translate(linearAddress: bigint): number | undefined;
  /** A service has answered a call with a promise. @returns What to call when that has settled. */
  beginHostWork(): () => void;
  /** Whether a request for the host's time is refused. */
  readonly hidesHostTime?: boolean;
  /** Whether credentials outlast a reset and the guest's reading them. */
  readonly keepsCredentials?: boolean;
  /** By default 2 seconds. */
  readonly heartbeatIntervalNs?: number;
  /** By default twice the interval. */
  readonly heartbeatTimeoutNs?: number;
}
