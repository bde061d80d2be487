import { DELIVERY, type ApicMessage } from "./message.js";

/** A local APIC, as the bus sees it. */
export interface ApicBusMember {
  /** Interrupts of the lowest-priority mode go to the member where this is least. */
  readonly arbitrationPriority: number;
  isAddressedBy(message: ApicMessage): boolean;
  receive(message: ApicMessage): void;
  readRegister(offset: number): number;
  writeRegister(offset: number, value: number): void;
}

/** Carries interrupts between the I/O APIC and the local APICs. */
export class ApicBus {
  /** The local APICs, by the number of their processor. */
  readonly members: ApicBusMember[] = [];
  /** The number of the processor that runs now. Each sees its own APIC at the same address. */
  activeProcessor = 0;
  /** Hears the end of each level-triggered interrupt. */
  onEndOfInterrupt: ((vector: number) => void) | undefined;

  /** @param targets - Replaces the message's destination. */
  send(message: ApicMessage, targets = this.members.filter((member) => member.isAddressedBy(message))): void {
    if (message.deliveryMode === DELIVERY.lowestPriority && targets.length > 1) {
      targets
        .reduce((best, next) => (next.arbitrationPriority < best.arbitrationPriority ? next : best))
        .receive(message);
    } else {
      for (const target of targets) target.receive(message);
    }
  }
}
