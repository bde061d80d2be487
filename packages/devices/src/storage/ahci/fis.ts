// The frame information structures of Serial ATA 3.0 §10.3.
import type { TaskFile } from "../ata/state.js";

export const FIS_TYPE = { toDevice: 0x27, registers: 0x34, pioSetup: 0x5f, setDeviceBits: 0xa1 };
const WANTS_INTERRUPT = 0x40;

export function decodeTaskFile(fis: Uint8Array): TaskFile {
  const pair = (low: number, high: number): number => fis[low] | (fis[high] << 8);
  const address = { lbaLow: pair(4, 8), lbaMid: pair(5, 9), lbaHigh: pair(6, 10) };
  return { ...address, features: pair(3, 11), count: pair(12, 13), device: fis[7], error: 0, status: 0 };
}

/** A register FIS, or a PIO setup FIS, which has the same fields and the final status too. */
export function encodeTaskFile(type: number, registers: TaskFile): Uint8Array {
  const { status, error, lbaLow, lbaMid, lbaHigh, device, count } = registers;
  const low = [type, WANTS_INTERRUPT, status, error, lbaLow, lbaMid, lbaHigh, device];
  const high = [lbaLow >> 8, lbaMid >> 8, lbaHigh >> 8, 0, count, count >> 8];
  return Uint8Array.of(...low, ...high, 0, type === FIS_TYPE.pioSetup ? status : 0, 0, 0, 0, 0);
}

export function encodeSetDeviceBits({ status, error }: TaskFile, finished: number): Uint8Array {
  const tags = [finished, finished >> 8, finished >> 16, finished >> 24];
  return Uint8Array.of(FIS_TYPE.setDeviceBits, WANTS_INTERRUPT, status, error, ...tags);
}
