import type { AccessSize, PciFunction, RegisterHandler } from "@vm/pdm";
import type { UnitReader, UnitWriter } from "@vm/ssm";

/** What every device offers the machine that holds it. */
export interface Device<State extends object = object> {
  /** All that a guest can observe of the device, as plain data. Its shape is the device's own, and may change. */
  state: State;
  /** What `defineUnit` gives for `state`. A machine stores it under the device's name there. */
  readonly unit: {
    readonly version: number;
    write(writer: UnitWriter, state: State): void;
    read(reader: UnitReader): State;
  };
  /** The machine's reset signal. */
  reset(): void;
  /** Derives timers, interrupt lines and mappings from `state`, after that was replaced. */
  resynchronize(): void;
}

export interface PciDevice extends Device {
  readonly pci: PciFunction;
}

/** The registers of an 8-bit chip. The bus splits a wider access into bytes, lowest address first. */
export function byteRegisters(
  read: (offset: number) => number,
  write: (offset: number, value: number) => void,
): RegisterHandler {
  return {
    read(offset: number, size: AccessSize): number {
      let value = 0;
      for (let i = 0; i < size; i++) value |= (read(offset + i) & 0xff) << (8 * i);
      return value >>> 0;
    },
    write(offset: number, size: AccessSize, value: number): void {
      for (let i = 0; i < size; i++) write(offset + i, (value >>> (8 * i)) & 0xff);
    },
  };
}
