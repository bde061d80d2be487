import { PAGE_SIZE, type DebugListener, type DebugTarget } from "@vm/pdm";

const DEBUG_REGISTERS = 4;
const PAGE_BYTES = BigInt(PAGE_SIZE);
const MAX_INSTRUCTION_BYTES = 15n;
const NONE: readonly bigint[] = [];

export interface Debugged {
  /** The translator's target, which makes all reports. */
  readonly target: DebugTarget;
  /** Gives the translator a processor's present state. */
  updateTwin(processor: number): void;
  debugRegistersWork(): boolean;
}

/** Passes a debugger through to the translator, and works out whether the hardware can run the guest between its hits. */
export class KvmDebugTarget implements DebugTarget {
  private readonly debugged: Debugged;
  private listener: DebugListener | undefined;
  private watchesDevices = false;
  private readonly changedPages = new Set<bigint>();
  private readonly codePages = new Set<bigint>();
  private readonly dataPages = new Set<bigint>();
  private addresses: readonly bigint[] | undefined = NONE;

  constructor(debugged: Debugged) {
    this.debugged = debugged;
  }

  setListener(listener: DebugListener | undefined): void {
    this.debugged.target.setListener(listener);
    this.listener = listener;
    for (const pages of [this.changedPages, this.codePages, this.dataPages]) pages.clear();
    this.addresses = NONE;
  }

  pageChanged(address: bigint): void {
    this.debugged.target.pageChanged(address);
    this.changedPages.add(address - (address % PAGE_BYTES));
  }

  watchDevices(spaces: { readonly ports: boolean; readonly mmio: boolean }): void {
    this.debugged.target.watchDevices(spaces);
    this.watchesDevices = spaces.ports || spaces.mmio;
  }

  collectHits(): void {
    this.debugged.target.collectHits();
  }

  translate(processor: number, address: bigint): number | undefined {
    this.debugged.updateTwin(processor);
    return this.debugged.target.translate(processor, address);
  }

  /** The addresses for the debug registers, or nothing if those cannot do all that the debugger asks for. */
  hardwareBreakpoints(): readonly bigint[] | undefined {
    const { listener } = this;
    if (!listener) return NONE;
    if (this.changedPages.size > 0) this.addresses = this.survey(listener);
    return this.watchesDevices ? undefined : this.addresses;
  }

  /**
   * A debug register has fired. If the instruction cannot be fetched, there is nothing to report yet, and the page
   * fault's handler comes back with RF set, which silences the register. So the translator takes over.
   */
  noticeHit(processor: number, address: bigint): void {
    const ends = [address, address + MAX_INSTRUCTION_BYTES - 1n];
    if (ends.some((end) => this.translate(processor, end) === undefined)) this.addresses = undefined;
  }

  /** A debug register reports data only after the access, and not its kind or size. So it is used for code alone. */
  private survey(listener: DebugListener): readonly bigint[] | undefined {
    const { changedPages, codePages, dataPages } = this;
    for (const page of changedPages) {
      include(codePages, page, listener.hasBreakpoints(page));
      include(dataPages, page, listener.watchesData(page));
    }
    changedPages.clear();
    if (dataPages.size > 0 || codePages.size > DEBUG_REGISTERS) return undefined;
    const addresses: bigint[] = [];
    for (const page of codePages) {
      for (let address = page; address < page + PAGE_BYTES; address++) {
        if (listener.silentHits(address) !== undefined && addresses.push(address) > DEBUG_REGISTERS) return undefined;
      }
    }
    return addresses.length === 0 || this.debugged.debugRegistersWork() ? addresses : undefined;
  }
}

function include(pages: Set<bigint>, page: bigint, isIncluded: boolean): void {
  if (isIncluded) pages.add(page);
  else pages.delete(page);
}
