import type { BreakpointManager } from "../breakpoints/manager.js";
import { ACCESS, type BreakpointHandle, type BreakpointHit, type OwnerHandle } from "../breakpoints/types.js";

/** By the type in a `Z` packet: what a stop reply calls it, and which accesses it watches. */
const TYPES = [
  { reason: "swbreak", access: 0 },
  { reason: "hwbreak", access: 0 },
  { reason: "watch", access: ACCESS.WRITE },
  { reason: "rwatch", access: ACCESS.READ },
  { reason: "awatch", access: ACCESS.ANY },
];
export const BREAKPOINT_TYPES = TYPES.length;

/** The breakpoints and watchpoints that GDB has inserted. Inserting or removing one twice does no harm. */
export class ClientBreakpoints {
  /** The processors that GDB expects to hear from. Without a set, all. */
  resumed: ReadonlySet<number> | undefined;
  private readonly manager: BreakpointManager;
  private readonly owner: OwnerHandle;
  private readonly inserted = new Map<string, BreakpointHandle>();

  constructor(manager: BreakpointManager) {
    this.manager = manager;
    this.owner = manager.createOwner(({ processor }) => (this.resumed?.has(processor) === false ? "continue" : "halt"));
  }

  insert(type: number, address: bigint, size: number): void {
    const key = [type, address, size].join();
    if (this.inserted.has(key)) return;
    const { reason, access } = TYPES[type];
    const options = { owner: this.owner, userArgument: reason };
    // GDB expects an x86 to report a watchpoint once the instruction is done.
    const handle = access
      ? this.manager.set({ kind: "data", address, size, access }, { ...options, when: "after" })
      : this.manager.set({ kind: "execution", address }, options);
    this.inserted.set(key, handle);
  }

  remove(type: number, address: bigint, size: number): void {
    const key = [type, address, size].join();
    const handle = this.inserted.get(key);
    if (handle !== undefined) this.manager.clear(handle);
    this.inserted.delete(key);
  }

  /** The field of a stop reply that says which of them was hit, if any. */
  stopReason(hits: readonly BreakpointHit[], rip: bigint): string {
    const hit = hits.find(({ breakpoint }) => breakpoint.owner === this.owner);
    if (!hit) return "";
    const { location, userArgument: reason } = hit.breakpoint;
    if (hit.access) return `${String(reason)}:${location.address.toString(16)};`;
    // Where CS has a base, GDB finds no breakpoint at RIP. It would take the hit for a stale one, and resume.
    return location.address === rip ? `${String(reason)}:;` : "";
  }

  dispose(): void {
    for (const handle of this.inserted.values()) this.manager.clear(handle);
    this.manager.destroyOwner(this.owner);
  }
}
