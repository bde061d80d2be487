/** An IPv4 address is an unsigned 32-bit number everywhere but at the host's interface. */
export const BROADCAST = 0xffff_ffff;
export const HOST_LOOPBACK = "127.0.0.1";

/** The two ends of a conversation, as the guest sees them. */
export interface Flow {
  readonly guestAddress: number;
  readonly guestPort: number;
  readonly remoteAddress: number;
  readonly remotePort: number;
}

export function flowKey(flow: Flow): string {
  return `${flow.guestAddress} ${flow.guestPort} ${flow.remoteAddress} ${flow.remotePort}`;
}

export function formatAddress(address: number): string {
  return [24, 16, 8, 0].map((shift) => (address >>> shift) & 0xff).join(".");
}

export function parseAddress(text: string): number | undefined {
  const parts = text.split(".");
  if (parts.length !== 4 || !parts.every((part) => /^(0|[1-9]\d{0,2})$/.test(part) && Number(part) < 256)) return;
  return parts.reduce((address, part) => address * 256 + Number(part), 0);
}

const FIRST_DYNAMIC_PORT = 49_152;
const DYNAMIC_PORT_COUNT = 16_384;

/** Hands out the network's own ports in turn, so that one comes back as late as it can. */
export class GatewayPorts {
  private count = 0;

  /** A flow between these ends whose key is not in `taken`. */
  flowTo(ends: Omit<Flow, "remotePort">, taken: ReadonlyMap<string, unknown>): Flow {
    for (;;) {
      const flow = { ...ends, remotePort: FIRST_DYNAMIC_PORT + (this.count++ % DYNAMIC_PORT_COUNT) };
      if (!taken.has(flowKey(flow))) return flow;
    }
  }
}
