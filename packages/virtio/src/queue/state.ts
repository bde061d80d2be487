import type { Fields, StateOf } from "@vm/ssm";

export const MAX_QUEUE_SIZE = 1024;
/** Drivers put more descriptors into an indirect table than their queue holds, so this is not the queue's size. */
export const MAX_CHAIN_LENGTH = 2048;

const segments = {
  type: "list",
  of: { type: "struct", fields: { address: "u53", length: "u32" } },
  maxLength: MAX_CHAIN_LENGTH,
} as const;

const chainFields = { head: "u16", readable: segments, writable: segments } as const satisfies Fields;

export const queueFields = {
  size: "u16",
  enabled: "bool",
  /** The low and high halves of three addresses: the descriptor table, the available ring and the used ring. */
  addresses: { type: "array", of: "u32", length: 6 },
  nextAvailable: "u16",
  nextUsed: "u16",
  pending: { type: "list", of: { type: "struct", fields: chainFields }, maxLength: MAX_QUEUE_SIZE },
} as const satisfies Fields;

export type QueueState = StateOf<typeof queueFields>;
export type Chain = StateOf<typeof chainFields>;
export type Segment = Chain["readable"][number];

export function initialQueueState(size: number): QueueState {
  return { size, enabled: false, addresses: new Uint32Array(6), nextAvailable: 0, nextUsed: 0, pending: [] };
}
