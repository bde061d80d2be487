import { ApicBus, IoApic, LocalApic, Pic } from "@vm/devices";
import type { Engine, InterruptLine } from "@vm/pdm";
import { addDevice, type Board } from "../board.js";
import type { Scheduler } from "../run/scheduler.js";

export interface Interrupts {
  readonly apicBus: ApicBus;
  /** A new line to one of IRQ 0 to 15. The interrupt is high while any of its lines is. */
  isaInterrupt(irq: number): InterruptLine;
  /** The only line to one of the I/O APIC's pins 16 to 23. */
  ioApicInterrupt(pin: number): InterruptLine;
}

/** On the I/O APIC, the PIC's output takes pin 0 and the timer takes the cascade's. */
const PIC_PIN = 0;
const TIMER_PIN = 2;

/** The processors and all that carries interrupts to them. */
export function installProcessors(board: Board, engine: Engine, scheduler: Scheduler): Interrupts {
  const { ports, memory, clock, log } = board;
  const bus = new ApicBus();
  const localApics: LocalApic[] = [];
  const ioApic = addDevice(board, "ioapic", new IoApic({ memory, bus }));
  const picOutput: InterruptLine = {
    set(high: boolean): void {
      for (const apic of localApics) apic.setLint0(high);
      ioApic.setInput(PIC_PIN, high);
    },
  };
  const pic = addDevice(board, "pic", new Pic({ ports, output: picOutput }));

  for (let index = 0; index < board.config.cpus; index++) {
    const core = scheduler.addCore((processor) => {
      localApics.push(addDevice(board, `apic${index}`, new LocalApic({ bus, memory, clock, log, processor, pic })));
      return engine.addProcessor(localApics[index]);
    });
    addDevice(board, `core${index}`, core);
  }

  const highLines = Array.from({ length: 16 }, () => new Set<InterruptLine>());
  const isaInterrupt = (irq: number): InterruptLine => ({
    set(high: boolean): void {
      if (high) highLines[irq].add(this);
      else highLines[irq].delete(this);
      pic.setInput(irq, highLines[irq].size > 0);
      ioApic.setInput(irq === 0 ? TIMER_PIN : irq, highLines[irq].size > 0);
    },
  });
  const ioApicInterrupt = (pin: number): InterruptLine => ({ set: (high) => ioApic.setInput(pin, high) });
  return { apicBus: bus, isaInterrupt, ioApicInterrupt };
}
