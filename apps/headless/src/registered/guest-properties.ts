import type { GuestProperty } from "@vm/main";
import type { MachineRun } from "@vm/main/frontend";
import { reasonOf, tellUser } from "../errors.js";
import type { Session } from "../session.js";

/** However busy a guest is, its properties are written no more often than this. */
const STORE_DELAY_MS = 2000;
const MAX_EVENTS_PER_DELAY = 2000;
const HOST_INFO = "/VirtualBox/HostInfo/";

/** Keeps a running machine's guest properties in its settings file, and tells listeners of each change. */
export class PropertyKeeper {
  private timer: NodeJS.Timeout | undefined;
  private eventCount = 0;

  constructor(
    private readonly session: Session,
    private readonly run: MachineRun,
    machineId: string,
  ) {
    session.machine.guestProperties.onChange(({ name, value, flags, isDeleted: wasDeleted }) => {
      if (++this.eventCount <= MAX_EVENTS_PER_DELAY)
        run.publish({ type: "OnGuestPropertyChanged", machineId, name, value, flags, wasDeleted });
      this.timer ??= setTimeout(() => void this.storeOrTell(), STORE_DELAY_MS);
    });
    session.onEnd(() => this.storeOrTell());
  }

  list(): GuestProperty[] {
    const all = this.session.machine.guestProperties.enumerate();
    const own = all.filter(({ name, flags }) => !(name.startsWith(HOST_INFO) && /RDONLYGUEST|READONLY/.test(flags)));
    return own.map(({ timestampNs, ...property }) => ({ ...property, timestamp: timestampNs }));
  }

  /** A saved state brings back those that were deleted while the machine was saved. */
  dropDeleted(): void {
    const kept = new Set(this.run.guestProperties.map(({ name }) => name));
    for (const { name, value, flags } of this.list()) {
      const couldBeStored = !/[\0-\x1f]/.test(name + value) && !/RDONLYHOST|READONLY/.test(flags);
      if (couldBeStored && !kept.has(name)) this.session.machine.guestProperties.delete(name);
    }
  }

  store(): Promise<void> {
    clearTimeout(this.timer);
    [this.timer, this.eventCount] = [undefined, 0];
    return this.run.storeGuestProperties(() => this.list());
  }

  private storeOrTell(): Promise<void> {
    return this.store().catch((error: unknown) => tellUser(`The guest properties were not saved. ${reasonOf(error)}`));
  }
}
