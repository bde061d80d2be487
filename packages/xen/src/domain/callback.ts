import type { InterruptLine, Timer } from "@vm/pdm";
import { CALLBACK_TYPE } from "../abi/constants.js";
import type { Context } from "./context.js";
import { Refusal } from "./refusal.js";
import type { SharedInfo } from "./shared-info.js";

/** The guest ends the interrupt by a plain write to memory, so that is looked for while the pin is high. */
const PIN_POLL_NS = 100_000;
const FIRST_VECTOR = 0x10;

/** Tells a processor that it has events: by its own vector if it has one, or else by the platform device's pin. */
export class Callback {
  private readonly context: Context;
  private readonly sharedInfo: SharedInfo;
  private readonly pin: InterruptLine;
  private readonly pinPoll: Timer;

  constructor(context: Context, sharedInfo: SharedInfo, pin: InterruptLine) {
    this.context = context;
    this.sharedInfo = sharedInfo;
    this.pin = pin;
    this.pinPoll = context.wiring.clock.createTimer(() => this.drivePin());
  }

  /** Takes `HVM_PARAM_CALLBACK_IRQ`. Both types that name a line mean the pin, as it is the only one that Xen has. */
  setParameter(value: bigint): void {
    const type = Number(value >> 56n);
    if (type !== CALLBACK_TYPE.GSI && type !== CALLBACK_TYPE.PCI_INTX) {
      this.context.wiring.log.once("xen.callback", `Xen: callbacks of type ${type} are not supported.`);
      throw new Refusal("EINVAL");
    }
    this.context.state().callback = value;
    this.drivePin();
  }

  setVector(vcpu: number, vector: number): void {
    if (vector < FIRST_VECTOR) throw new Refusal("EINVAL");
    this.context.state().vcpus[vcpu].upcallVector = vector;
    if (this.isPending(vcpu)) this.raise(vcpu);
    this.drivePin();
  }

  raise(vcpu: number): void {
    const address = this.sharedInfo.locateInVcpu(vcpu, "evtchn_upcall_pending");
    if (address === undefined) return;
    this.context.ram.setBit(address, 0, true);
    const { upcallVector } = this.context.state().vcpus[vcpu];
    if (upcallVector !== 0) this.context.wiring.sendInterrupt(vcpu, upcallVector);
    else this.drivePin();
  }

  /** The pin is the first processor's alone. */
  drivePin(): void {
    const { callback, vcpus } = this.context.state();
    const isHigh = callback !== 0n && vcpus[0].upcallVector === 0 && this.isPending(0);
    this.pin.set(isHigh);
    if (isHigh) this.pinPoll.arm(this.context.wiring.clock.now() + PIN_POLL_NS);
    else this.pinPoll.cancel();
  }

  private isPending(vcpu: number): boolean {
    const address = this.sharedInfo.locateInVcpu(vcpu, "evtchn_upcall_pending");
    return address !== undefined && this.context.ram.getBit(address, 0);
  }
}
