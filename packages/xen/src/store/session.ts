import type { GuestErrorLog } from "@vm/pdm";
import { XS } from "../abi/constants.js";
import { absolutePath, encodeWords, HANDLERS, Request, StoreError } from "./requests.js";
import { HEADER, LIMITS, type Change } from "./state.js";
import { firedPath, type Store } from "./store.js";

export function concatenate(first: Uint8Array, second: Uint8Array): Uint8Array {
  const bytes = new Uint8Array(first.length + second.length);
  bytes.set(first);
  bytes.set(second, first.length);
  return bytes;
}

/** The guest's conversation with the store. It takes whole messages, and adds what it has to say to `output`. */
export class Session {
  private readonly store: Store;
  private readonly log: GuestErrorLog;

  constructor(store: Store, log: GuestErrorLog) {
    this.store = store;
    this.log = log;
  }

  answer(message: Uint8Array): void {
    const { type, req_id, tx_id } = HEADER.decode(message);
    try {
      const handler = HANDLERS[type] ?? this.refuse(type);
      const reply = handler(new Request(this.store, tx_id, message.subarray(HEADER.size))) ?? ["OK"];
      this.send({ type, req_id, tx_id }, Array.isArray(reply) ? encodeWords(reply) : reply);
    } catch (error) {
      if (!(error instanceof StoreError)) throw error;
      return this.send({ type: XS.ERROR, req_id, tx_id }, encodeWords([error.message]));
    }
    // A new watch fires once at its start.
    if (type === XS.WATCH) this.sendEvent(this.store.state().watches.at(-1)!);
  }

  /** A watch on a relative path reports relative paths. */
  fireWatches(change: Change): void {
    for (const { path, token } of this.store.state().watches) {
      const watched = absolutePath(path);
      const fired = firedPath(watched, change);
      if (fired !== undefined) this.sendEvent({ path: fired.slice(watched.length - path.length), token });
    }
  }

  private refuse(type: number): never {
    this.log.once("xen.store.request", `XenStore: requests of type ${type} are not supported.`);
    throw new StoreError("ENOSYS");
  }

  private sendEvent({ path, token }: { path: string; token: string }): void {
    if (this.store.state().output.length < LIMITS.outputBytes)
      this.send({ type: XS.WATCH_EVENT }, encodeWords([path, token]));
    else this.log.once("xen.store.events", "XenStore: the guest does not read its watch events, so some are lost.");
  }

  private send(header: { type: number; req_id?: number; tx_id?: number }, payload: Uint8Array): void {
    const state = this.store.state();
    state.output = concatenate(state.output, concatenate(HEADER.encode({ ...header, len: payload.length }), payload));
  }
}
