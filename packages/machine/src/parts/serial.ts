import { SerialCable, Uart } from "@vm/devices";
import { addDevice } from "../board.js";
import type { Pc } from "./chipset.js";

export const COM1 = { ioBase: 0x3f8, irq: 4 };

/** COM1, which every machine has. */
export function installSerial(pc: Pc): SerialCable {
  const cable = new SerialCable();
  addSerialPort(pc, 0, COM1, cable);
  return cable;
}

export function addSerialPort(pc: Pc, index: number, { ioBase, irq }: typeof COM1, cable: SerialCable): void {
  const { ports, clock } = pc;
  addDevice(
    pc,
    `serial${index}`,
    new Uart({ ports, firstPort: ioBase, clock, interrupt: pc.isaInterrupt(irq), cable }),
  );
  pc.isaDevices.push({ name: `COM${index + 1}`, pnpId: "PNP0501", ports: [[ioBase, 8]], irq });
}
