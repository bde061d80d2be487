import { completeChecksum, segmentTcp, type GuestErrorLog, type GuestMemory } from "@vm/pdm";
import { Cause, countFrame, CTRL, CTRL_VME, TCTL, TRANSMIT_RING, TRANSMIT_STATISTICS, VET } from "./registers.js";
import { DescriptorRing } from "./ring.js";
import { MAX_PACKET_BYTES, type E1000State } from "./state.js";

const TCTL_ENABLE = 1 << 1;

// §3.3.3, §3.3.6 and §3.3.7: the legacy, context and data descriptors.
const Field = { length: 8, type: 10, command: 11, status: 12, options: 13, vlanTag: 14 };
const LegacyField = { checksumField: 10, checksumStart: 13 };
/** A checksum's entry has its start, its field, and in two bytes its last byte. */
const ContextField = { ipChecksum: 0, transportChecksum: 4, segmentBytes: 14 };
const Command = { endOfPacket: 1 << 0, segment: 1 << 2, reportStatus: 3 << 3, extended: 1 << 5, vlan: 1 << 6 };
const LEGACY_INSERT_CHECKSUM = 1 << 2;
const CONTEXT_IS_TCP = 1 << 0;
const Option = { ipChecksum: 1 << 0, transportChecksum: 1 << 1 };
const STATUS_DONE = 1 << 0;

/** A ring can describe gigabytes. After this much, the guest and the host get a turn. */
const BYTES_PER_TURN = 2 ** 18;
const COST_OF_A_DESCRIPTOR = 256;

interface TransmitterWiring {
  readonly memory: GuestMemory;
  readonly log: GuestErrorLog;
  send(frame: Uint8Array): void;
}

/** Gathers packets from the transmit ring, and does their offloads (§3.3 to §3.6). */
export class Transmitter {
  private readonly card: { readonly state: E1000State };
  private readonly wiring: TransmitterWiring;
  private readonly ring: DescriptorRing;

  constructor(card: { readonly state: E1000State }, wiring: TransmitterWiring) {
    this.card = card;
    this.wiring = wiring;
    this.ring = new DescriptorRing(card, wiring.memory, TRANSMIT_RING);
  }

  get hasWork(): boolean {
    return (this.card.state.registers[TCTL] & TCTL_ENABLE) !== 0 && this.ring.available > 0;
  }

  /** Does one turn of work. @returns The causes of an interrupt. */
  run(): number {
    const { ring } = this;
    let causes = 0;
    for (let cost = 0; cost < BYTES_PER_TURN && this.hasWork; ring.advance()) {
      ring.fetch();
      cost += COST_OF_A_DESCRIPTOR + this.takeDescriptor();
      if (!(ring.bytes[Field.command] & Command.reportStatus)) continue;
      ring.bytes[Field.status] = STATUS_DONE;
      ring.writeBack(Field.status, Field.status + 1);
      causes |= Cause.TXDW;
    }
    return this.hasWork ? causes : causes | Cause.TXQE;
  }

  /** @returns The number of bytes that it describes. */
  private takeDescriptor(): number {
    const { state } = this.card;
    const { bytes, view, bufferAddress } = this.ring;
    const command = bytes[Field.command];
    if (command & Command.extended && bytes[Field.type] >> 4 === 0) {
      (command & Command.segment ? state.segmentationContext : state.checksumContext).set(bytes);
      return 0;
    }
    const length = view.getUint32(Field.length, true) & (command & Command.extended ? 0xfffff : 0xffff);
    const end = state.packetLength + length;
    if (state.packetLength === 0) state.firstDescriptor.set(bytes);
    if (length > 0 && end <= MAX_PACKET_BYTES) {
      const piece = new Uint8Array(length);
      this.wiring.memory.read(bufferAddress, piece);
      state.pieces.push(piece);
    }
    state.packetLength = Math.min(end, MAX_PACKET_BYTES + 1);
    if (command & Command.endOfPacket) {
      const pieces = state.pieces.splice(0);
      state.packetLength = 0;
      if (end > MAX_PACKET_BYTES) this.drop(`is longer than ${MAX_PACKET_BYTES} bytes`);
      else if (end > 0) this.finish(join(pieces, end));
    }
    return length;
  }

  private finish(packet: Uint8Array): void {
    const { firstDescriptor: first, checksumContext } = this.card.state;
    const last = this.ring.bytes;
    if (!(first[Field.command] & Command.extended)) {
      const wantsChecksum = (last[Field.command] & LEGACY_INSERT_CHECKSUM) !== 0;
      if (wantsChecksum) completeChecksum(packet, last[LegacyField.checksumStart], last[LegacyField.checksumField]);
    } else if (first[Field.command] & Command.segment) {
      return this.segment(packet);
    } else {
      for (const name of ["transportChecksum", "ipChecksum"] as const) {
        if (!(first[Field.options] & Option[name])) continue;
        const [start, field] = checksumContext.subarray(ContextField[name]);
        const lastByte = read16(checksumContext, ContextField[name] + 2);
        completeChecksum(lastByte === 0 ? packet : packet.subarray(0, lastByte + 1), start, field);
      }
    }
    this.send(packet);
  }

  private segment(packet: Uint8Array): void {
    const context = this.card.state.segmentationContext;
    if (!(context[Field.command] & CONTEXT_IS_TCP))
      return this.drop("asks for UDP segmentation, which is not supported");
    const layout = {
      ipStart: context[ContextField.ipChecksum],
      tcpStart: context[ContextField.transportChecksum],
      segmentBytes: read16(context, ContextField.segmentBytes),
    };
    if (!segmentTcp(packet, layout, (frame) => this.send(frame))) this.drop("cannot be cut into segments");
  }

  private send(frame: Uint8Array): void {
    const { registers } = this.card.state;
    const last = this.ring.bytes;
    countFrame(registers, TRANSMIT_STATISTICS, frame.length);
    if (!(registers[CTRL] & CTRL_VME && last[Field.command] & Command.vlan)) return this.wiring.send(frame);
    const tag = [registers[VET] >> 8, registers[VET], last[Field.vlanTag + 1], last[Field.vlanTag]];
    this.wiring.send(Uint8Array.from([...frame.subarray(0, 12), ...tag, ...frame.subarray(12)]));
  }

  private drop(reason: string): void {
    this.wiring.log.once("e1000.transmit", `e1000: dropped a packet that ${reason}.`);
  }
}

function join(pieces: Uint8Array[], length: number): Uint8Array {
  if (pieces.length === 1) return pieces[0];
  const whole = new Uint8Array(length);
  let at = 0;
  for (const piece of pieces) {
    whole.set(piece, at);
    at += piece.length;
  }
  return whole;
}

function read16(descriptor: Uint8Array, at: number): number {
  return descriptor[at] | (descriptor[at + 1] << 8);
}
