import { watch, type FSWatcher } from "node:fs";
import type { EventSource, EventType, PassiveListener, VirtualBoxEvent } from "../../api/events.js";
import { fail } from "../../errors.js";
import type { Home } from "../store/home.js";
import { LogReader } from "./log.js";

/** A killed machine tells nobody, so listeners look for one this often. It also covers hosts that cannot watch. */
const LOOK_INTERVAL_MS = 500;
const MAX_QUEUED_EVENTS = 10_000;

export class HomeEvents implements EventSource {
  constructor(private readonly home: Home) {}

  registerListener<Type extends EventType>(
    types: readonly Type[] | "Any",
    listener: (event: VirtualBoxEvent<Type>) => void,
  ): () => void {
    const subscription = new Subscription(this.home, types, listener);
    return () => subscription.close();
  }

  createListener<Type extends EventType>(types: readonly Type[] | "Any"): PassiveListener<Type> {
    return new EventQueue(this.home, types);
  }
}

class Subscription<Type extends EventType> {
  readonly timer: NodeJS.Timeout;
  isClosed = false;
  private readonly reader: LogReader;
  private readonly watcher: FSWatcher | undefined;

  constructor(
    home: Home,
    private readonly types: readonly Type[] | "Any",
    private readonly listener: (event: VirtualBoxEvent<Type>) => void,
  ) {
    this.reader = new LogReader(home.events);
    const deliver = (): void => this.deliver();
    this.timer = setInterval(() => void home.sweep().then(deliver, deliver), LOOK_INTERVAL_MS);
    try {
      this.watcher = watch(home.folder, { persistent: false }, deliver).on("error", () => undefined);
    } catch {
      // The timer does its work.
    }
  }

  deliver(): void {
    for (const event of this.isClosed ? [] : this.reader.read()) {
      const isWanted = this.types === "Any" || this.types.includes(event.type as Type);
      if (isWanted && !this.isClosed) this.listener(event as unknown as VirtualBoxEvent<Type>);
    }
  }

  close(): void {
    if (this.isClosed) return;
    this.isClosed = true;
    clearInterval(this.timer);
    this.watcher?.close();
    this.reader.close();
  }
}

class EventQueue<Type extends EventType> implements PassiveListener<Type> {
  private readonly subscription: Subscription<Type>;
  private readonly events: VirtualBoxEvent<Type>[] = [];
  private readonly waiters = new Set<(event?: VirtualBoxEvent<Type>) => void>();

  constructor(home: Home, types: readonly Type[] | "Any") {
    this.subscription = new Subscription(home, types, (event) => {
      const [waiter] = this.waiters;
      if (waiter) waiter(event);
      else if (this.events.push(event) > MAX_QUEUED_EVENTS) this.subscription.close();
    });
    this.subscription.timer.unref();
  }

  async getEvent(timeoutMs = -1): Promise<VirtualBoxEvent<Type> | undefined> {
    this.subscription.deliver();
    if (this.events.length > MAX_QUEUED_EVENTS) {
      fail("VBOX_E_OBJECT_NOT_FOUND", `The listener fell ${MAX_QUEUED_EVENTS} events behind, and was dropped.`);
    }
    if (this.events.length > 0 || this.subscription.isClosed || timeoutMs === 0) return this.events.shift();
    return new Promise((resolve) => {
      const timer = setTimeout(() => waiter(), timeoutMs < 0 ? 2 ** 31 - 1 : Math.min(timeoutMs, 2 ** 31 - 1));
      const waiter = (event?: VirtualBoxEvent<Type>): void => {
        clearTimeout(timer);
        this.waiters.delete(waiter);
        resolve(event);
      };
      this.waiters.add(waiter);
    });
  }

  close(): void {
    this.subscription.close();
    for (const waiter of this.waiters) waiter();
  }
}
