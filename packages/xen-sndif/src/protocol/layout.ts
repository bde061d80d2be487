// Offsets in the structures of io/sndif.h and io/ring.h, by their members' names there. The draft's are the same.

import { PAGE_BYTES } from "./constants.js";

/** `stream_idx` is the draft's. The final ABI reserves that byte. */
export const REQUEST = { id: 0, operation: 2, stream_idx: 3, op: 8 } as const;
export const RESPONSE = { id: 0, operation: 2, stream_idx: 3, status: 4, resp: 8 } as const;

/** These count from `op`, or from `resp`. The draft has no `period_sz`. */
export const OPEN = {
  pcm_rate: 0,
  pcm_format: 4,
  pcm_channels: 5,
  buffer_sz: 8,
  gref_directory: 12,
  period_sz: 16,
} as const;
export const READ_WRITE = { offset: 0, length: 4 } as const;
/** Each but `formats` is a `min` and a `max` of 32 bits. */
export const QUERY = { formats: 0, rates: 8, channels: 16, buffer: 24, period: 32 } as const;
export const QUERY_BYTES = 40;

export const DIRECTORY = { gref_dir_next_page: 0, gref: 4 } as const;
export const REFERENCES_PER_DIRECTORY_PAGE = (PAGE_BYTES - DIRECTORY.gref) / 4;

export const RING = { req_prod: 0, req_event: 4, rsp_prod: 8, rsp_event: 12, ring: 64 } as const;

/** The most packets that fit in the page, rounded down to a power of two. */
export function ringSlots(packetBytes: number): number {
  return 2 ** Math.floor(Math.log2((PAGE_BYTES - RING.ring) / packetBytes));
}

export function ringSlotOffset(index: number, packetBytes: number): number {
  return RING.ring + (index % ringSlots(packetBytes)) * packetBytes;
}

export const EVENT_PAGE = { in_cons: 0, in_prod: 4 } as const;
export const EVENT_PACKET = { id: 0, type: 2, op: 8 } as const;
export const EVENT_BYTES = 64;
/** The page's header takes the place of one. */
export const EVENT_SLOTS = PAGE_BYTES / EVENT_BYTES - 1;

export function eventSlotOffset(index: number): number {
  return EVENT_BYTES * (1 + (index % EVENT_SLOTS));
}

/** How far a ring's index is ahead of another. They wrap at 32 bits. */
export function distance(from: number, to: number): number {
  return (to - from) >>> 0;
}
