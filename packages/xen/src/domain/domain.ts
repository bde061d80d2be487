import type { InterruptLine } from "@vm/pdm";
import { Callback } from "./callback.js";
import type { Context } from "./context.js";
import { EventChannels } from "./event-channels.js";
import { GrantTable } from "./grant-table.js";
import { SharedInfo } from "./shared-info.js";
import { Timers } from "./timers.js";

/** The guest, as Xen keeps it. */
export interface Domain extends Context {
  readonly sharedInfo: SharedInfo;
  readonly callback: Callback;
  readonly events: EventChannels;
  readonly timers: Timers;
  readonly grants: GrantTable;
  /** Makes Xen forget the running kernel, so that another can start without a reset of the machine. */
  softReset(): void;
}

export function createDomain(context: Context, pin: InterruptLine, softReset: () => void): Domain {
  const sharedInfo = new SharedInfo(context);
  const callback = new Callback(context, sharedInfo, pin);
  const events = new EventChannels(context, sharedInfo, callback);
  const timers = new Timers(context, events);
  return { ...context, sharedInfo, callback, events, timers, grants: new GrantTable(context), softReset };
}
