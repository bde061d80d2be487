import { HOST_DOMAIN } from "../abi/constants.js";
import type { EventChannel } from "../links.js";
import { MAX_PORTS, newPort, type PortState } from "../state.js";
import type { Callback } from "./callback.js";
import type { Context } from "./context.js";
import { Refusal } from "./refusal.js";
import type { SharedInfo } from "./shared-info.js";

/** The guest's ports, delivered by the two-level ABI: a bit for each port, and one for each word of those. */
export class EventChannels {
  private readonly context: Context;
  private readonly sharedInfo: SharedInfo;
  private readonly callback: Callback;
  /** The host's ends, by the guest's port. They are not saved: their owners bind them again. */
  private readonly hostEnds = new Map<number, { readonly onEvent: () => void }>();

  constructor(context: Context, sharedInfo: SharedInfo, callback: Callback) {
    this.context = context;
    this.sharedInfo = sharedInfo;
    this.callback = callback;
  }

  /** @returns The lowest number that was free. */
  open(port: PortState): number {
    const { ports } = this.context.state();
    if (port.kind === "virq" && this.findVirq(port.vcpu, port.virq) >= 0) throw new Refusal("EEXIST");
    let number = 1;
    while (number < ports.length && ports[number].kind !== "closed") number++;
    if (number === MAX_PORTS) throw new Refusal("ENOSPC");
    ports[number] = port;
    return number;
  }

  describe(number: number): PortState {
    if (number >= MAX_PORTS) throw new Refusal("EINVAL");
    return this.context.state().ports[number] ?? newPort("closed");
  }

  close(number: number): void {
    if (this.describe(number).kind === "closed") throw new Refusal("EINVAL");
    this.context.state().ports[number] = newPort("closed");
    this.hostEnds.delete(number);
    this.setBit("evtchn_pending", number, false);
  }

  send(number: number): void {
    const { kind } = this.describe(number);
    if (kind === "ipi") this.makePending(number);
    else if (kind === "interdomain") this.hostEnds.get(number)?.onEvent();
    else if (kind !== "unbound") throw new Refusal("EINVAL");
  }

  /** Timers and IPIs stay with their processor. */
  moveTo(number: number, vcpu: number): void {
    const port = this.describe(number);
    if (port.kind !== "unbound" && port.kind !== "interdomain") throw new Refusal("EINVAL");
    port.vcpu = vcpu;
  }

  unmask(number: number): void {
    const { vcpu } = this.describe(number);
    this.setBit("evtchn_mask", number, false);
    if (this.getBit("evtchn_pending", number)) this.deliver(number, vcpu);
  }

  raiseVirq(vcpu: number, virq: number): void {
    const number = this.findVirq(vcpu, virq);
    if (number >= 0) this.makePending(number);
  }

  /** A port that a restored state shows as bound may be bound again, once. */
  bindHostEnd(number: number, onEvent: () => void): EventChannel | undefined {
    const port: PortState | undefined = this.context.state().ports[number];
    const leadsToHost = (port?.kind === "unbound" || port?.kind === "interdomain") && port.remoteDomain === HOST_DOMAIN;
    if (!leadsToHost || this.hostEnds.has(number)) return undefined;
    const end = { onEvent };
    const isBound = (): boolean => this.hostEnds.get(number) === end;
    port.kind = "interdomain";
    this.hostEnds.set(number, end);
    return {
      notify: (): void => {
        if (isBound()) this.makePending(number);
      },
      close: (): void => {
        if (!isBound()) return;
        this.hostEnds.delete(number);
        port.kind = "unbound";
      },
    };
  }

  /** After the state was replaced. The ends that were given out do nothing from now on. */
  forgetHostEnds(): void {
    this.hostEnds.clear();
  }

  private findVirq(vcpu: number, virq: number): number {
    return this.context
      .state()
      .ports.findIndex((port) => port.kind === "virq" && port.vcpu === vcpu && port.virq === virq);
  }

  private makePending(number: number): void {
    if (this.getBit("evtchn_pending", number)) return;
    this.setBit("evtchn_pending", number, true);
    if (!this.getBit("evtchn_mask", number)) this.deliver(number, this.describe(number).vcpu);
  }

  private deliver(number: number, vcpu: number): void {
    const selector = this.sharedInfo.locateInVcpu(vcpu, "evtchn_pending_sel");
    if (selector === undefined) return;
    this.context.ram.setBit(selector, Math.floor(number / this.context.state().width), true);
    this.callback.raise(vcpu);
  }

  private getBit(bitmap: "evtchn_pending" | "evtchn_mask", number: number): boolean {
    const address = this.sharedInfo.locate(bitmap);
    return address !== undefined && this.context.ram.getBit(address, number);
  }

  private setBit(bitmap: "evtchn_pending" | "evtchn_mask", number: number, isSet: boolean): void {
    const address = this.sharedInfo.locate(bitmap);
    if (address !== undefined) this.context.ram.setBit(address, number, isSet);
  }
}
