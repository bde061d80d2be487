import { IoApic, LocalApic, Pic, type Device } from "@vm/devices";
import type { ProcessorState } from "@vm/pdm";
import { MachineError } from "../errors.js";
import { Core } from "../run/core.js";

/** The states of all devices and processors at one instant. */
export interface DeviceStates {
  readonly devices: Map<Device, object>;
  readonly processors: ProcessorState[];
}

const IRQ_COUNT = 16;
const CASCADE_IRQ = 2;

/** What carries interrupts comes last: it would take the other devices' first levels for edges that never happened. */
export function restoreDevices({ devices, processors }: DeviceStates, cores: readonly Core[]): void {
  const all = [...devices.keys()];
  const carriers = all.filter((device) => [Pic, IoApic, LocalApic, Core].some((kind) => device instanceof kind));
  const others = all.filter((device) => !carriers.includes(device));
  const setState = (device: Device): void => void (device.state = devices.get(device) ?? device.state);
  const [pic] = all.filter((device) => device instanceof Pic);
  const [ioApic] = all.filter((device) => device instanceof IoApic);

  others.forEach(setState);
  for (const device of others) device.resynchronize();
  const { pinLevels } = ioApic;

  carriers.forEach(setState);
  cores.forEach((core, index) => setProcessorState(core, processors[index]));
  for (const device of carriers) device.resynchronize();

  // A device that went on with its work may have raised its line just now. A level that was saved changes nothing.
  for (let irq = 0; irq < IRQ_COUNT; irq++) {
    if (irq === CASCADE_IRQ) continue;
    const pin = irq === 0 ? CASCADE_IRQ : irq;
    const high = (pinLevels & (1 << pin)) !== 0;
    pic.setInput(irq, high);
    ioApic.setInput(pin, high);
  }
}

function setProcessorState({ processor }: Core, state: ProcessorState): void {
  try {
    processor.setState(state);
  } catch (cause) {
    if (!(cause instanceof RangeError)) throw cause;
    throw new MachineError("MACHINE_CANNOT_RESUME", `The unit "cpu" is impossible. ${cause.message}`, { cause });
  }
}
