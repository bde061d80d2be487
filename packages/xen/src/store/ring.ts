import { PAGE_SIZE, type GuestErrorLog } from "@vm/pdm";
import { XENSTORE } from "../abi/constants.js";
import { xenstore_domain_interface } from "../abi/structures.js";
import type { GuestRam } from "../domain/guest-ram.js";
import { concatenate, Session } from "./session.js";
import { HEADER, initialConnectionState } from "./state.js";
import type { Store } from "./store.js";

/** Among Xen's special pages, above all that PCI uses. */
export const STORE_ADDRESS = 0xfeff_c000;

const { RING_SIZE } = XENSTORE;
const { offsets } = xenstore_domain_interface[64];

interface RingWiring {
  readonly ram: GuestRam;
  readonly log: GuestErrorLog;
  notify(): void;
}

/** The page through which the guest reaches the store: a ring of bytes each way (docs/misc/xenstore-ring.txt). */
export class StoreRing {
  private readonly store: Store;
  private readonly session: Session;
  private readonly wiring: RingWiring;

  constructor(store: Store, wiring: RingWiring) {
    this.store = store;
    this.wiring = wiring;
    this.session = new Session(store, wiring.log);
    store.onChange((change) => {
      this.session.fireWatches(change);
      this.flush();
    });
  }

  /** Empties both rings, and forgets the guest's watches and transactions. */
  reconnect(): void {
    Object.assign(this.store.state(), initialConnectionState());
    this.wiring.ram.write(STORE_ADDRESS, new Uint8Array(PAGE_SIZE));
    this.set("server_features", XENSTORE.SERVER_FEATURE_RECONNECTION | XENSTORE.SERVER_FEATURE_ERROR);
  }

  /** Follows the guest's notification. A guest that leaves its replies unread gets no more of them. */
  serve(): void {
    if (this.get("connection") === XENSTORE.RECONNECT) {
      this.reconnect();
      return this.wiring.notify();
    }
    const state = this.store.state();
    const consumer = this.get("req_cons");
    const requests = this.readRequests(consumer);
    let taken = 0;
    this.flush();
    while (!state.isBroken && state.output.length === 0 && taken < requests.length) {
      taken += this.take(requests.subarray(taken));
      this.flush();
    }
    if (taken === 0) return;
    this.set("req_cons", consumer + taken);
    this.wiring.notify();
  }

  private readRequests(consumer: number): Uint8Array {
    const ring = this.wiring.ram.bytes(STORE_ADDRESS + offsets.req, RING_SIZE);
    const length = this.checkDistance(consumer, this.get("req_prod"));
    return Uint8Array.from({ length }, (_, index) => ring[(consumer + index) % RING_SIZE]);
  }

  /** Adds to the current request, and answers it once it is whole. @returns How many bytes it used. */
  private take(bytes: Uint8Array): number {
    const state = this.store.state();
    const payloadLength = (): number => (state.input.length < HEADER.size ? 0 : HEADER.decode(state.input).len);
    const wanted = Math.min(payloadLength(), XENSTORE.PAYLOAD_MAX) + HEADER.size - state.input.length;
    const message = (state.input = concatenate(state.input, bytes.subarray(0, wanted)));
    if (payloadLength() > XENSTORE.PAYLOAD_MAX) {
      this.fail(XENSTORE.ERROR_PROTO, `a request of ${payloadLength()} bytes is too long`);
    } else if (message.length === HEADER.size + payloadLength()) {
      state.input = new Uint8Array();
      this.session.answer(message);
    }
    return Math.min(wanted, bytes.length);
  }

  private flush(): void {
    const state = this.store.state();
    if (state.output.length === 0) return;
    const producer = this.get("rsp_prod");
    const count = Math.min(state.output.length, RING_SIZE - this.checkDistance(this.get("rsp_cons"), producer));
    if (state.isBroken || count === 0) return;
    const start = producer % RING_SIZE;
    const beforeWrap = Math.min(count, RING_SIZE - start);
    this.wiring.ram.write(STORE_ADDRESS + offsets.rsp + start, state.output.subarray(0, beforeWrap));
    this.wiring.ram.write(STORE_ADDRESS + offsets.rsp, state.output.subarray(beforeWrap, count));
    state.output = state.output.subarray(count);
    this.set("rsp_prod", producer + count);
    this.wiring.notify();
  }

  /** The bytes that a ring holds, or 0 for indexes that have run away. */
  private checkDistance(consumer: number, producer: number): number {
    const distance = (producer - consumer) >>> 0;
    if (distance <= RING_SIZE) return distance;
    this.fail(XENSTORE.ERROR_RINGIDX, `a ring's indexes are ${distance} bytes apart`);
    return 0;
  }

  private fail(error: number, problem: string): void {
    Object.assign(this.store.state(), { ...initialConnectionState(), isBroken: true });
    this.set("error", error);
    this.wiring.log.once("xen.store.broken", `XenStore: ${problem}, so the guest is ignored until it reconnects.`);
  }

  private get(member: keyof typeof offsets): number {
    return this.wiring.ram.get32(STORE_ADDRESS + offsets[member]);
  }

  private set(member: keyof typeof offsets, value: number): void {
    this.wiring.ram.set32(STORE_ADDRESS + offsets[member], value);
  }
}
