import type { Core } from "../engine/core.js";
import { ACCESS } from "../mmu/access.js";
import { highHalf, lowHalf } from "../mmu/halves.js";
import { CR4, VECTOR } from "../state/architecture.js";
import { STATE } from "../state/layout.js";
import { Fault } from "./fault.js";

// Intel SDM vol. 3B, §18.2 and §18.3.

export const DR6 = { HITS: 0xf, BD: 1 << 13, BS: 1 << 14, BT: 1 << 15, ALWAYS_ONE: 0xffff_0ff0 } as const;
export const DR7 = { LOCAL_ENABLES: 0x155, ALWAYS_ONE: 0x400, GD: 1 << 13, DEFINED: 0xffff_23ff } as const;

const STATUS = STATE.debugRegisters + 8 * 6;
const CONTROL = STATE.debugRegisters + 8 * 7;
const KINDS = ["execute", "write", "port", "access"] as const;
const LENGTHS = [1n, 2n, 8n, 4n];

interface Breakpoint {
  readonly index: number;
  readonly kind: (typeof KINDS)[number];
  readonly start: bigint;
  readonly end: bigint;
}

/** The guest's own breakpoints. A page that has one stays out of the TLB, so other pages run at full speed. */
export class DebugRegisters {
  private readonly core: Core;
  private enabled: Breakpoint[] = [];

  constructor(core: Core) {
    this.core = core;
  }

  get isActive(): boolean {
    return this.enabled.length > 0;
  }

  read(number: number): bigint {
    return this.core.state.debugRegisters[this.checkAccess(number)];
  }

  write(number: number, value: bigint): void {
    const { state } = this.core;
    const index = this.checkAccess(number);
    if (index >= 6 && value >> 32n) throw new Fault(VECTOR.GP);
    if (index === 6) state.set32(STATUS, (Number(value) & ~0x1000) | DR6.ALWAYS_ONE);
    else if (index === 7) state.set32(CONTROL, (Number(value) & DR7.DEFINED) | DR7.ALWAYS_ONE);
    else state.debugRegisters[index] = value;
    this.refresh();
  }

  /** Follows a change of the registers. */
  refresh(): void {
    const { state, tlb } = this.core;
    const control = state.get32(CONTROL);
    this.enabled = [];
    for (let index = 0; index < 4; index++) {
      if (!((control >> (2 * index)) & 3)) continue;
      const kind = KINDS[(control >> (16 + 4 * index)) & 3];
      const length = kind === "execute" ? 1n : LENGTHS[(control >> (18 + 4 * index)) & 3];
      const start = state.debugRegisters[index] & -length;
      this.enabled.push({ index, kind, start, end: start + length });
      tlb.flushPage(lowHalf(start), highHalf(start));
    }
  }

  /** Whether a breakpoint of that sort is on the page of this linear address. */
  watchesPage(address: bigint, access: number): boolean {
    const page = address & ~0xfffn;
    return this.matches(page, page + 0x1000n, access & ACCESS.FETCH ? ["execute"] : ["write", "access"]) !== 0;
  }

  /** The bits of DR6 that an access would set. */
  hits(address: bigint, size: number, access: number): number {
    const kinds = access & ACCESS.FETCH ? ["execute"] : access & ACCESS.WRITE ? ["write", "access"] : ["access"];
    return this.matches(address, address + BigInt(size), kinds);
  }

  noticePortAccess(port: number, size: number): void {
    if (this.isActive && this.core.state.cr4 & CR4.DE)
      this.trapLater(this.matches(BigInt(port), BigInt(port + size), ["port"]));
  }

  noticeTaskSwitch(traps: boolean): void {
    const { state } = this.core;
    state.set32(CONTROL, state.get32(CONTROL) & ~DR7.LOCAL_ENABLES);
    this.refresh();
    if (traps) this.trapLater(DR6.BT);
  }

  /** Raises #DB once the instruction is done. The instruction must be the last of its block, or run alone. */
  trapLater(status: number): void {
    if (status === 0) return;
    this.core.signals.debugTraps |= status;
    this.core.endBlocks();
  }

  /** Records the causes in DR6, and gives the exception to deliver. */
  exception(status: number): Fault {
    const { state } = this.core;
    state.set32(STATUS, (state.get32(STATUS) & ~DR6.HITS) | status);
    state.set32(CONTROL, state.get32(CONTROL) & ~DR7.GD);
    return new Fault(VECTOR.DB);
  }

  private matches(start: bigint, end: bigint, kinds: readonly string[]): number {
    let status = 0;
    for (const breakpoint of this.enabled) {
      if (kinds.includes(breakpoint.kind) && start < breakpoint.end && breakpoint.start < end)
        status |= 1 << breakpoint.index;
    }
    return status;
  }

  /** Without CR4.DE, DR4 and DR5 are other names of DR6 and DR7. */
  private checkAccess(number: number): number {
    const { state } = this.core;
    const isAlias = number === 4 || number === 5;
    if (isAlias && state.cr4 & CR4.DE) throw new Fault(VECTOR.UD);
    if (state.get32(CONTROL) & DR7.GD) throw this.exception(DR6.BD);
    return isAlias ? number + 2 : number;
  }
}
