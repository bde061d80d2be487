import { EventEmitter, once, setMaxListeners } from "node:events";
import type { GuestEvent, GuestProperty } from "@vm/hgcm";
import type { Session } from "../session.js";

/** JSON has no number that holds a time in nanoseconds. */
export type PropertyJson = Omit<GuestProperty, "timestampNs"> & { readonly timestampNs: string };
export type LoggedEvent = GuestEvent | ({ readonly kind: "property"; readonly isDeleted: boolean } & PropertyJson);

const KEPT_EVENTS = 1024;
const logs = new WeakMap<Session, GuestEventLog>();

export function propertyToJson({ name, value, flags, timestampNs }: GuestProperty): PropertyJson {
  return { name, value, flags, timestampNs: String(timestampNs) };
}

/** A session's newest events, numbered from 1, so that a client that asks now and then misses none. */
class GuestEventLog {
  last = 0;
  private readonly events: LoggedEvent[] = [];
  private readonly arrivals = new EventEmitter().setMaxListeners(0);
  private ended: AbortController | undefined;

  constructor(private readonly session: Session) {}

  /** Aborts when the run ends. It is made at the first wait, so that it comes before the control socket's own end. */
  get ending(): AbortSignal {
    if (!this.ended) {
      const ended = (this.ended = new AbortController());
      setMaxListeners(0, ended.signal);
      this.session.onEnd(() => ended.abort());
    }
    return this.ended.signal;
  }

  add(event: LoggedEvent): void {
    if (this.events.push(event) > KEPT_EVENTS) this.events.shift();
    this.last++;
    this.arrivals.emit("event");
  }

  /** Those after a number. If there are none, it waits for one, or for the signal. */
  async after(number: number, signal: AbortSignal): Promise<{ events: LoggedEvent[]; last: number }> {
    if (number >= this.last) await once(this.arrivals, "event", { signal }).catch(() => undefined);
    return { events: this.events.slice(Math.max(0, this.events.length - (this.last - number))), last: this.last };
  }
}

export function recordGuestEvents(session: Session): void {
  const log = new GuestEventLog(session);
  logs.set(session, log);
  session.machine.guestAdditions.onEvent((event) => log.add(event));
  session.machine.guestProperties.onChange((change) =>
    log.add({ kind: "property", ...propertyToJson(change), isDeleted: change.isDeleted }),
  );
}

export function guestEventsOf(session: Session): GuestEventLog {
  return logs.get(session)!;
}
