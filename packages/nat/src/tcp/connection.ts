import type { Timer } from "@vm/pdm";
import type { Flow } from "../addresses.js";
import { NO_BYTES } from "../bytes.js";
import type { HostStream } from "../host.js";
import { MTU } from "../ip/packet.js";
import type { Network } from "../network.js";
import type { Sender } from "../wire.js";
import { BUFFER_BYTES, HostSide } from "./host-side.js";
import { ACK, distance, FIN, PSH, refuseSegment, RST, sendSegment, SYN } from "./segment.js";
import type { Segment, SynOptions } from "./segment.js";

const MAX_SEGMENT_BYTES = MTU - 40;
const DEFAULT_SEGMENT_BYTES = 536;
const MIN_SEGMENT_BYTES = 64;
const WINDOW_SHIFT = 3;
/** A window that has grown by less is not worth a segment of its own. */
const WINDOW_UPDATE_BYTES = 32_768;
const FIRST_TIMEOUT_NS = 300e6;
const LONGEST_TIMEOUT_NS = 2e9;
/** About two minutes without a word from the guest. */
const MAX_TIMEOUTS = 60;

/**
 * The guest's peer in one TCP connection (RFC 9293), relayed to a stream of the host. The wire neither reorders nor
 * congests, so the guest's window is the only limit, and after a loss everything is sent again from there.
 *
 * Positions count what we send: the SYN is at 0, then come the data and the FIN.
 */
export class Connection implements Sender {
  private readonly network: Network;
  private readonly flow: Flow;
  private readonly onClose: () => void;
  private readonly timer: Timer;
  private readonly opening = new AbortController();
  private readonly initialSequence: number;
  /** Absent until the host has connected. */
  private host: HostSide | undefined;
  private isClosed = false;

  private acknowledged = 0;
  private next = 0;
  private furthest = 0;
  private dataAcknowledged = 0;
  private guestWindow = 0;
  private timeouts = 0;
  private duplicateAcks = 0;
  /** Duplicate acknowledgments before here come from segments that were sent twice. */
  private recovery = 0;

  private guestSyn: (SynOptions & { sequence: number }) | undefined;
  private expectedSequence = 0;
  private guestHasFinished = false;
  private owesAck = false;
  private advertisedWindow = 0;

  constructor(network: Network, flow: Flow, onClose: () => void) {
    this.network = network;
    this.flow = flow;
    this.onClose = onClose;
    this.timer = network.clock.createTimer(() => this.timeOut());
    this.initialSequence = Math.floor(network.clock.now() / 4000); // §3.4.1. Nobody else is on the wire to guess it.
  }

  /** The guest calls. It gets its answer once the host has one. */
  answer(syn: Segment, connect: (signal: AbortSignal) => Promise<HostStream>): void {
    this.noteSyn(syn);
    connect(this.opening.signal).then(
      (stream) => (this.isClosed ? stream.close("reset") : this.relay(stream)),
      () => this.reset(),
    );
  }

  /** Without an `answer` before it, this calls the guest. */
  relay(stream: HostStream): void {
    this.host = new HostSide(stream, () => this.schedule());
    this.schedule();
  }

  /** Whether a segment begins another connection between the same ports, as after the guest's reboot. */
  isReplacedBy({ flags, sequence }: Segment): boolean {
    return (flags & (SYN | ACK | RST)) === SYN && sequence !== this.guestSyn?.sequence;
  }

  receive(segment: Segment): void {
    if (!this.guestSyn) return this.receiveAnswer(segment);
    const offset = distance(this.expectedSequence, segment.sequence);
    if (segment.flags & RST) {
      if (offset >= 0 && offset <= BUFFER_BYTES) this.close();
      return;
    }
    if (!this.host) return;
    if (segment.flags & SYN) {
      if (this.acknowledged === 0) this.next = 0;
      else this.owesAck = true;
    } else if (segment.flags & ACK) {
      this.receiveAck(this.host, segment);
      if (this.acknowledged > 0) this.receiveData(this.host, segment, offset);
    }
    this.schedule();
  }

  sendFrames(): void {
    const { host } = this;
    if (!host) return;
    host.pump();
    if (this.next === 0) this.sendSyn();
    if (this.acknowledged > 0) {
      this.sendData(host);
      if (!this.network.wire.isClear) return this.schedule();
      const windowGrew = !this.guestHasFinished && this.window - this.advertisedWindow >= WINDOW_UPDATE_BYTES;
      if (this.owesAck || windowGrew) this.send(ACK, this.furthest);
    }
    if (host.status === "broken") return this.reset();
    if (host.status === "ended" && this.acknowledged > this.dataEnd && host.isDelivered) return this.close();
    const awaitsGuest = this.acknowledged < this.furthest || host.toGuest.length > 0;
    if (awaitsGuest && this.timer.deadlineNs === undefined) {
      this.timer.arm(this.network.clock.now() + Math.min(FIRST_TIMEOUT_NS * 2 ** this.timeouts, LONGEST_TIMEOUT_NS));
    }
  }

  async flush(): Promise<void> {
    await this.host?.flush();
  }

  /** Releases the host's side, and tells the guest nothing. */
  close(): void {
    if (this.isClosed) return;
    this.isClosed = true;
    this.timer.cancel();
    this.network.wire.unschedule(this);
    if (this.host) this.host.close();
    else this.opening.abort();
    this.onClose();
  }

  /** The position after the last byte that the host has sent so far. */
  private get dataEnd(): number {
    return 1 + this.dataAcknowledged + (this.host?.toGuest.length ?? 0);
  }

  /** Windows are scaled only if both sides offer it. */
  private get windowShift(): number {
    return this.guestSyn?.windowShift === undefined ? 0 : WINDOW_SHIFT;
  }

  private get window(): number {
    return Math.min(this.host?.room ?? 0, 0xffff << this.windowShift);
  }

  private schedule(): void {
    if (!this.isClosed) this.network.wire.schedule(this);
  }

  private reset(): void {
    if (!this.isClosed) this.send(RST | ACK, this.furthest);
    this.close();
  }

  private noteSyn({ sequence, window, options }: Segment): void {
    this.guestSyn = { ...options, sequence };
    this.expectedSequence = sequence + 1;
    this.guestWindow = window;
  }

  /** §3.10.7.3: the guest's answer to our SYN. */
  private receiveAnswer(segment: Segment): void {
    if (!(segment.flags & ACK)) return;
    const answersOurs = this.furthest > 0 && distance(this.initialSequence, segment.acknowledgment) === 1;
    if (!answersOurs) return refuseSegment(this.network.output, this.flow, segment);
    if (segment.flags & RST) return this.close();
    if (!(segment.flags & SYN)) return;
    this.noteSyn(segment);
    this.advanceTo(1);
    this.owesAck = true;
    this.schedule();
  }

  private receiveAck(host: HostSide, segment: Segment): void {
    const gain = distance(this.initialSequence + this.acknowledged, segment.acknowledgment);
    const position = this.acknowledged + gain;
    if (position > this.furthest) this.owesAck = true;
    if (gain < 0 || position > this.furthest || position === 0) return;

    const window = segment.window * 2 ** (this.guestSyn?.windowShift ?? 0);
    const isDuplicate = segment.data.length === 0 && window === this.guestWindow && position < this.furthest;
    this.guestWindow = window;
    this.timeouts = 0;
    if (gain > 0) {
      const byteCount = Math.min(position, this.dataEnd) - 1 - this.dataAcknowledged;
      host.toGuest.drop(byteCount);
      this.dataAcknowledged += byteCount;
      this.advanceTo(position);
    } else if (isDuplicate && position > this.recovery && ++this.duplicateAcks === 3) {
      this.goBack(); // RFC 5681 §3.2.
    }
  }

  private advanceTo(position: number): void {
    this.acknowledged = position;
    this.next = Math.max(this.next, position);
    this.duplicateAcks = this.timeouts = 0;
    this.timer.cancel();
  }

  private receiveData(host: HostSide, { data, flags }: Segment, offset: number): void {
    const hasFin = (flags & FIN) !== 0;
    if (data.length === 0 && !hasFin && offset >= 0) return;
    // Each segment after a gap gets an acknowledgment of its own, so that the guest soon fills the gap.
    if (offset > 0) return this.send(ACK, this.furthest);
    this.owesAck = true;
    if (this.guestHasFinished || -offset > data.length) return;
    const fresh = data.subarray(-offset, -offset + host.room);
    this.guestHasFinished = hasFin && -offset + fresh.length === data.length;
    host.accept(fresh, this.guestHasFinished);
    this.expectedSequence += fresh.length + (this.guestHasFinished ? 1 : 0);
  }

  private sendSyn(): void {
    const windowShift = this.guestSyn && this.guestSyn.windowShift === undefined ? undefined : WINDOW_SHIFT;
    this.advertisedWindow = 0xffff;
    sendSegment(this.network.output, this.flow, {
      sequence: this.initialSequence,
      acknowledgment: this.expectedSequence,
      flags: this.guestSyn ? SYN | ACK : SYN,
      window: this.advertisedWindow,
      data: NO_BYTES,
      options: { maxSegmentBytes: MAX_SEGMENT_BYTES, windowShift },
    });
    this.next = this.furthest = 1;
  }

  private sendData(host: HostSide): void {
    const asked = this.guestSyn?.maxSegmentBytes ?? DEFAULT_SEGMENT_BYTES;
    const segmentBytes = Math.max(MIN_SEGMENT_BYTES, Math.min(asked, MAX_SEGMENT_BYTES));
    const { dataEnd } = this;
    while (this.next < dataEnd && this.network.wire.isClear) {
      const wanted = Math.min(segmentBytes, dataEnd - this.next);
      const length = Math.min(wanted, this.acknowledged + this.guestWindow - this.next);
      // §3.8.6.2.1: a sliver of window is left alone while an acknowledgment that may widen it is on its way.
      if (length <= 0 || (length < wanted && this.next > this.acknowledged)) return;
      const data = host.toGuest.peek(this.next - this.acknowledged, length);
      this.sendNext(this.next + length === dataEnd ? ACK | PSH : ACK, data, length);
    }
    if (host.status === "ended" && this.next === dataEnd) this.sendNext(ACK | FIN, NO_BYTES, 1);
  }

  private sendNext(flags: number, data: Uint8Array, positionCount: number): void {
    this.send(flags, this.next, data);
    this.next += positionCount;
    this.furthest = Math.max(this.furthest, this.next);
  }

  private send(flags: number, position: number, data: Uint8Array = NO_BYTES): void {
    this.owesAck = false;
    this.advertisedWindow = this.window;
    sendSegment(this.network.output, this.flow, {
      sequence: this.initialSequence + position,
      acknowledgment: this.expectedSequence,
      flags,
      window: this.advertisedWindow >> this.windowShift,
      data,
    });
  }

  private goBack(): void {
    this.recovery = this.furthest;
    this.next = this.acknowledged;
  }

  private timeOut(): void {
    if (++this.timeouts > MAX_TIMEOUTS) return this.reset();
    // §3.8.6.1: an old sequence number makes the guest repeat its window, in case that an update was lost.
    if (this.acknowledged > 0 && this.guestWindow === 0) this.send(ACK, this.acknowledged - 1);
    this.goBack();
    this.schedule();
  }
}
