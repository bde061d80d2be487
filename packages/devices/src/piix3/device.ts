import { PciFunction } from "@vm/pdm";
import type { InterruptLine, PciFunctionState, PciSlot } from "@vm/pdm";
import { defineUnit } from "@vm/ssm";
import { CHIPSET_IDENTITY } from "../chipset-identity.js";
import type { Device } from "../device.js";

const PIRQ_COUNT = 4;
const FIRST_ROUTE = 0x60;
/** PIIX3 §2.2.10. A route with bit 7 set is off, and so matches none of these. */
const ROUTABLE_IRQS = [3, 4, 5, 6, 7, 9, 10, 11, 12, 14, 15];

/** The PCI-to-ISA bridge, which steers the four PCI interrupt lines to ISA interrupts. */
export class Piix3 implements Device<PciFunctionState> {
  readonly unit: Device<PciFunctionState>["unit"] = defineUnit({
    name: "piix3",
    version: 1,
    fields: PciFunction.fields,
  });
  readonly pci: PciFunction;
  state: PciFunctionState;
  private readonly outputs: { readonly irq: number; readonly line: InterruptLine; high: boolean }[];
  /** For each PIRQ, the pins that assert it. The cards' own states determine these. */
  private readonly asserting = Array.from({ length: PIRQ_COUNT }, () => new Set<InterruptLine>());

  /** @param isaInterrupt - Makes a line to an ISA interrupt that other devices may drive too. */
  constructor(slot: PciSlot, isaInterrupt: (irq: number) => InterruptLine) {
    this.outputs = ROUTABLE_IRQS.map((irq) => ({ irq, line: isaInterrupt(irq), high: false }));
    this.pci = new PciFunction(slot, {
      ...CHIPSET_IDENTITY,
      deviceId: 0x7000,
      classCode: 0x06_01_00,
      multifunction: true,
      registers: [
        { offset: 0x4c, initial: [0x4d, 0, 0x03, 0], writable: [0xff, 0, 0xff, 0x01] }, // Recovery time, chip selects.
        {
          offset: FIRST_ROUTE,
          initial: [0x80, 0x80, 0x80, 0x80],
          writable: [0x8f, 0x8f, 0x8f, 0x8f],
          afterWrite: (): void => this.route(),
        },
        { offset: 0x82, initial: [0], writable: [0x0f] }, // Deterministic latency control.
      ],
    });
    this.state = this.pci.state;
  }

  /** A new INTA# pin of the device with this number. The board rotates the lines: device 1 is on PIRQA. */
  interruptPin(device: number): InterruptLine {
    const asserting = this.asserting[(device + PIRQ_COUNT - 1) % PIRQ_COUNT];
    const pin: InterruptLine = {
      set: (high) => {
        if (high === asserting.has(pin)) return;
        if (high) asserting.add(pin);
        else asserting.delete(pin);
        this.route();
      },
    };
    return pin;
  }

  reset(): void {
    this.pci.reset();
    this.route();
  }

  resynchronize(): void {
    this.pci.restore(this.state);
    this.state = this.pci.state;
    this.route();
  }

  private route(): void {
    for (const output of this.outputs) {
      const high = this.asserting.some(
        (pins, pirq) => pins.size > 0 && this.state.config[FIRST_ROUTE + pirq] === output.irq,
      );
      if (high !== output.high) output.line.set((output.high = high));
    }
  }
}
