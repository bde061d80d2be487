import { hasValidTransportChecksum, type GuestMemory } from "@vm/pdm";
import { Cause, countFrame, CTRL, CTRL_VME, FCS_BYTES, MTA, RA, RA_VALID, RCTL } from "./registers.js";
import { RECEIVE_RING, RECEIVE_STATISTICS, RXCSUM, VET, VFTA } from "./registers.js";
import { DescriptorRing } from "./ring.js";
import { DESCRIPTOR_BYTES, type E1000State } from "./state.js";

const RCTL_ENABLE = 1 << 1;
const RCTL_ALL_UNICAST = 1 << 3;
const RCTL_ALL_MULTICAST = 1 << 4;
const RCTL_LONG_PACKETS = 1 << 5;
const RCTL_BROADCAST = 1 << 15;
const RCTL_VLAN_FILTER = 1 << 18;
const RCTL_LARGE_BUFFERS = 1 << 25;
const RCTL_STRIP_FCS = 1 << 26;
const RXCSUM_TRANSPORT = 1 << 9;

// §3.2.3: the half of a descriptor that the card writes.
const Field = { length: 8, status: 12, vlanTag: 14 };
const Status = { done: 1 << 0, endOfPacket: 1 << 1, ignoreChecksum: 1 << 2, vlan: 1 << 3, transportChecked: 1 << 5 };

const MIN_FRAME_BYTES = 60;
const MAX_FRAME_BYTES = 1518;
const MAX_LONG_FRAME_BYTES = 16_380;
const EXACT_ADDRESS_COUNT = 16;

/** Filters frames, and writes them to the receive ring (§3.2). */
export class Receiver {
  private readonly card: { readonly state: E1000State };
  private readonly memory: GuestMemory;
  private readonly ring: DescriptorRing;
  private readonly scratch = new Uint8Array(MAX_LONG_FRAME_BYTES + FCS_BYTES);

  constructor(card: { readonly state: E1000State }, memory: GuestMemory) {
    this.card = card;
    this.memory = memory;
    this.ring = new DescriptorRing(card, memory, RECEIVE_RING);
  }

  /** @returns The causes of an interrupt, or `undefined` if the frame is wanted and there is no room for it. */
  receive(frame: Uint8Array): number | undefined {
    const { registers } = this.card.state;
    const control = registers[RCTL];
    const isTagged = ((frame[12] << 8) | frame[13]) === (registers[VET] & 0xffff);
    const tag = isTagged ? (frame[14] << 8) | frame[15] : undefined;
    if (!(control & RCTL_ENABLE) || !accepts(registers, frame, tag)) return 0;

    const strippedTag = registers[CTRL] & CTRL_VME ? tag : undefined;
    const data = strippedTag === undefined ? frame : Uint8Array.of(...frame.subarray(0, 12), ...frame.subarray(16));
    const length = Math.max(data.length, MIN_FRAME_BYTES) + (control & RCTL_STRIP_FCS ? 0 : FCS_BYTES);
    const bufferBytes = (2048 >> ((control >> 16) & 3)) * (control & RCTL_LARGE_BUFFERS ? 16 : 1);
    if (this.ring.available * bufferBytes < length) return undefined;

    const isChecked = (registers[RXCSUM] & RXCSUM_TRANSPORT) !== 0 && hasValidTransportChecksum(data);
    const status = (isChecked ? Status.transportChecked : Status.ignoreChecksum) | (data === frame ? 0 : Status.vlan);
    this.store(this.padded(data, length), bufferBytes, status | Status.endOfPacket, strippedTag ?? 0);
    countFrame(registers, RECEIVE_STATISTICS, frame.length);
    const runsLow = this.ring.available <= this.ring.size >> (1 + ((control >> 8) & 3));
    return Cause.RXT0 | (runsLow ? Cause.RXDMT0 : 0);
  }

  /** Drivers only count the check sequence, so zeros stand in for it. */
  private padded(bytes: Uint8Array, length: number): Uint8Array {
    this.scratch.set(bytes);
    return this.scratch.fill(0, bytes.length, length).subarray(0, length);
  }

  private store(bytes: Uint8Array, bufferBytes: number, lastStatus: number, tag: number): void {
    const { ring } = this;
    for (let at = 0; at < bytes.length; at += bufferBytes) {
      const part = bytes.subarray(at, at + bufferBytes);
      ring.fetch();
      if (ring.bufferAddress !== 0) this.memory.write(ring.bufferAddress, part);
      ring.bytes.fill(0, Field.length);
      ring.view.setUint16(Field.length, part.length, true);
      ring.bytes[Field.status] = Status.done | (at + bufferBytes >= bytes.length ? lastStatus : 0);
      ring.view.setUint16(Field.vlanTag, tag, true);
      ring.writeBack(Field.length, DESCRIPTOR_BYTES);
      ring.advance();
    }
  }
}

/** §3.2.1. */
function accepts(registers: Uint32Array, frame: Uint8Array, tag: number | undefined): boolean {
  const control = registers[RCTL];
  const hasBit = (table: number, bit: number): boolean => (registers[table + (bit >> 5)] & (1 << bit)) !== 0;
  if (frame.length > (control & RCTL_LONG_PACKETS ? MAX_LONG_FRAME_BYTES : MAX_FRAME_BYTES)) return false;
  if (tag !== undefined && control & RCTL_VLAN_FILTER && !hasBit(VFTA, tag & 0xfff)) return false;

  const low = frame[0] | (frame[1] << 8) | (frame[2] << 16) | (frame[3] << 24);
  const high = frame[4] | (frame[5] << 8);
  for (let at = RA; at < RA + 2 * EXACT_ADDRESS_COUNT; at += 2) {
    if ((registers[at] | 0) === low && (registers[at + 1] & (RA_VALID | 0xffff)) === (RA_VALID | high)) return true;
  }
  if (!(frame[0] & 1)) return (control & RCTL_ALL_UNICAST) !== 0;
  if (control & RCTL_ALL_MULTICAST || (control & RCTL_BROADCAST && low === -1 && high === 0xffff)) return true;
  return hasBit(MTA, (high >> [4, 3, 2, 0][(control >> 12) & 3]) & 0xfff);
}
