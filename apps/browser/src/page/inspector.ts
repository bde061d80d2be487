import { batch, effect, signal, untracked } from "@preact/signals";
import type { Remote } from "comlink";
import type { BreakpointRequest, BreakpointRow, ProcessorView } from "../protocol.js";
import type { Debugging } from "../worker/debugging.js";
import type { CodeLine } from "./disassembler.js";
import { notifyOfError } from "./notices.js";
import type { Session } from "./session.js";

const HITS_REFRESH_MS = 500;
const CODE_LINES = 14;
const MAX_INSTRUCTION_BYTES = 15;
/** So many lines stay in view after the next instruction. */
const LINES_AHEAD = 4;
export const MEMORY_ROW_BYTES = 8;
export const MEMORY_BYTES = 14 * MEMORY_ROW_BYTES;

/** What the debugger's panel shows of a machine: the processor as of its last halt, and live counts of hits. */
export class Inspector {
  readonly processorCount = signal(1);
  readonly processor = signal(0);
  readonly view = signal<ProcessorView>();
  /** The view before this one, to show what changed. */
  readonly previousView = signal<ProcessorView>();
  readonly code = signal<readonly CodeLine[]>([]);
  readonly memory = signal<{ address: bigint; bytes: Uint8Array }>();
  readonly breakpoints = signal<readonly BreakpointRow[]>([]);
  /** Until the user chooses an address, the memory shown is the stack. */
  private memoryAddress: bigint | undefined;
  /** Views can arrive out of order, and only the last one asked for is shown. */
  private viewRequests = 0;

  constructor(
    private readonly session: Session,
    private readonly debugging: Remote<Debugging>,
  ) {}

  /** @returns A function that ends the following. */
  follow(): () => void {
    void this.debugging.processorCount().then((count) => (this.processorCount.value = count));
    const stopFollowingHalts = effect(() => {
      const halt = this.session.halt.value;
      untracked(() => {
        if (halt || !this.view.value) this.showProcessor(halt?.processor ?? 0).catch(notifyOfError);
      });
    });
    const counting = setInterval(() => this.session.halt.value ?? this.listBreakpoints(), HITS_REFRESH_MS);
    return () => {
      stopFollowingHalts();
      clearInterval(counting);
    };
  }

  async showProcessor(processor: number): Promise<void> {
    const request = ++this.viewRequests;
    const view = await this.debugging.viewProcessor(processor);
    const code = await this.readCode(processor, view, this.listingStart(view));
    if (request !== this.viewRequests) return;
    batch(() => {
      this.previousView.value = processor === this.processor.value ? this.view.value : undefined;
      this.processor.value = processor;
      this.view.value = view;
      this.code.value = code;
    });
    await Promise.all([this.showMemory(this.memoryAddress), this.listBreakpoints()]);
  }

  async showCode(address: bigint): Promise<void> {
    if (this.view.value) this.code.value = await this.readCode(this.processor.value, this.view.value, address);
  }

  async showMemory(chosenAddress: bigint | undefined): Promise<void> {
    this.memoryAddress = chosenAddress;
    const address = chosenAddress ?? this.view.value?.stackAddress ?? 0n;
    this.memory.value = {
      address,
      bytes: await this.debugging.readMemory(this.processor.value, address, MEMORY_BYTES),
    };
  }

  async addBreakpoint(request: BreakpointRequest): Promise<void> {
    await this.debugging.addBreakpoint(request);
    await this.listBreakpoints();
  }

  async removeBreakpoint({ handle }: BreakpointRow): Promise<void> {
    await this.debugging.removeBreakpoint(handle);
    await this.listBreakpoints();
  }

  async enableBreakpoint({ handle }: BreakpointRow, enabled: boolean): Promise<void> {
    await this.debugging.enableBreakpoint(handle, enabled);
    await this.listBreakpoints();
  }

  private async listBreakpoints(): Promise<void> {
    const rows = await this.debugging.listBreakpoints();
    if (rows.length > 0 || this.breakpoints.value.length > 0) this.breakpoints.value = rows;
  }

  /** x86 code cannot be read backwards. So the listing keeps the lines that it has while steps go through them. */
  private listingStart({ codeAddress, bits }: ProcessorView): bigint {
    const lines = this.code.value;
    const index = lines.findIndex(({ address }) => address === codeAddress);
    if (index < 0 || bits !== this.view.value?.bits) return codeAddress;
    return lines[Math.max(0, index + LINES_AHEAD + 1 - CODE_LINES)].address;
  }

  private async readCode(processor: number, { bits, state }: ProcessorView, address: bigint): Promise<CodeLine[]> {
    const { disassemble } = await import("./disassembler.js");
    const bytes = await this.debugging.readMemory(processor, address, CODE_LINES * MAX_INSTRUCTION_BYTES);
    return disassemble(bytes, bits, address, bits === 64 ? 0n : state.segments.cs.base).slice(0, CODE_LINES);
  }
}
