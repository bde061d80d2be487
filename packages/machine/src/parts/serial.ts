import { SerialCable, Uart } from "@vm/devices";
import { addDevice } from "../board.js";
import type { Pc } from "./chipset.js";

const FIRST_PORT = 0x3f8;
const IRQ = 4;

/** COM1. */
export function installSerial(pc: Pc): SerialCable {
  const { ports, clock } = pc;
  const cable = new SerialCable();
  addDevice(pc, "serial0", new Uart({ ports, firstPort: FIRST_PORT, clock, interrupt: pc.isaInterrupt(IRQ), cable }));
  pc.isaDevices.push({ name: "COM1", pnpId: "PNP0501", ports: [[FIRST_PORT, 8]], irq: IRQ });
  return cable;
}
