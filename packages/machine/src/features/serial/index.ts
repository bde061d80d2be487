import { SerialCable } from "@vm/devices";
import { z } from "zod";
import type { CheckedConfig } from "../../config.js";
import { badConfig } from "../../errors.js";
import type { MachineHost } from "../../host.js";
import type { SerialPort } from "../../machine.js";
import { addSerialPort, COM1 } from "../../parts/serial.js";
import { hardware, wholeNumber } from "../../setting-types.js";
import type { Install } from "../feature.js";

export interface SerialConfig {
  /** Up to four 16550A ports besides COM1, such as `{ ioBase: 0x2f8, irq: 3 }`. */
  moreSerialPorts?: readonly { ioBase: number; irq: number }[];
}

export interface SerialControls {
  /** In the order of the setting. */
  readonly moreSerialPorts: readonly SerialPort[];
}

const place = z.strictObject(
  { ioBase: wholeNumber("a port number", 0x100, 0xfff8), irq: wholeNumber("a whole number", 3, 15) },
  "an object with an ioBase and an irq",
);

export const serialSettings = {
  moreSerialPorts: hardware(z.array(place, "a list of ports").max(4, "up to four ports").default([])),
} satisfies Record<keyof SerialConfig, z.ZodType>;

export async function prepareSerial(config: CheckedConfig, host: MachineHost): Promise<Install<SerialControls>> {
  const bases = [COM1, ...config.moreSerialPorts].map(({ ioBase }) => ioBase);
  const clash = bases.find((base, index) => bases.slice(0, index).some((other) => Math.abs(base - other) < 8));
  if (clash) throw badConfig(`Two serial ports overlap at 0x${clash.toString(16)}. Move one.`);
  return ({ pc, onEnd }) => ({
    moreSerialPorts: config.moreSerialPorts.map((where, index) => {
      const cable = new SelfFlushingCable(host);
      const listeners = new Set<(bytes: Uint8Array) => void>();
      cable.onOutput = (bytes): void => listeners.forEach((listener) => listener(bytes));
      addSerialPort(pc, index + 1, where, cable);
      onEnd(() => cable.flush());
      return {
        onOutput(listener: (bytes: Uint8Array) => void): () => void {
          listeners.add(listener);
          return () => void listeners.delete(listener);
        },
        send: (bytes) => cable.send(bytes),
      };
    }),
  });
}

/** The run loop flushes only COM1, so these ask the host for a turn. */
class SelfFlushingCable extends SerialCable {
  private isScheduled = false;

  constructor(private readonly host: MachineHost) {
    super();
  }

  override transmit(byte: number): void {
    super.transmit(byte);
    if (this.isScheduled) return;
    this.isScheduled = true;
    this.host.schedule(() => {
      this.isScheduled = false;
      this.flush();
    }, 0);
  }
}
