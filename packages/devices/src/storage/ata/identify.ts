import { asciiBytes, type CommandContext } from "./command.js";
import { MAX_MULTIPLE, SECTOR_SIZE } from "./state.js";

export const QUEUE_DEPTH = 32;
const MAX_CHS_SECTORS = 16383 * 16 * 63;

/** Values by the number of their first word. */
type Words = Record<number, readonly number[]>;

const wide = (value: number, count: number): number[] =>
  Array.from({ length: count }, (_, index) => Math.floor(value / 0x1_0000 ** index) % 0x1_0000);

function text(value: string, wordCount: number): number[] {
  const bytes = asciiBytes(value, 2 * wordCount);
  return Array.from({ length: wordCount }, (_, index) => (bytes[2 * index] << 8) | bytes[2 * index + 1]);
}

/** The answer to IDENTIFY DEVICE (ATA-6 §8.15) or IDENTIFY PACKET DEVICE (§8.16). */
export function identify(context: CommandContext): Uint8Array {
  const { drive, state, bus } = context;
  const selected = (family: number): number => ((state.dmaMode & 0xf8) === family ? 0x100 << (state.dmaMode & 7) : 0);
  const words: Words = {
    10: text(drive.serial ?? "", 10),
    23: text(drive.firmware ?? "1.0", 4),
    53: [0x0007], // Words 54 to 58, 64 to 70 and 88 are valid.
    63: [0x07 | selected(0x20), 0x03, 120, 120, 120, 120], // Multiword DMA 0 to 2, PIO 3 and 4, cycle times.
    80: [0x00f0], // ATA-4 to ATA-7.
    88: [0x3f | selected(0x40)], // Ultra DMA 0 to 5.
    93: [bus === "parallel" ? 0x6001 : 0], // An 80-wire cable.
    ...(drive.kind === "disk" ? diskWords(context) : cdromWords(context)),
  };
  const bytes = new Uint8Array(SECTOR_SIZE);
  const view = new DataView(bytes.buffer);
  for (const [first, values] of Object.entries(words)) {
    values.forEach((value, index) => view.setUint16(2 * (Number(first) + index), value, true));
  }
  bytes[510] = 0xa5;
  bytes[511] = -bytes.reduce((sum, byte) => sum + byte, 0);
  return bytes;
}

function diskWords({ drive, state, bus }: CommandContext): Words {
  const { heads, sectorsPerTrack } = state;
  const sectors = (drive.port.medium?.size ?? 0) / SECTOR_SIZE;
  const cylindersOf = (perCylinder: number): number =>
    Math.min(0xffff, Math.max(2, Math.floor(Math.min(sectors, MAX_CHS_SECTORS) / perCylinder)));
  const cylinders = cylindersOf(heads * sectorsPerTrack);
  const [powerManagement, writeCache, lba48AndFlush] = [0x0008, 0x0020, 0x3400];
  return {
    0: [0x0040, cylindersOf(16 * 63), 0, 16, 0, 0, 63],
    27: text(drive.model ?? "VM HARDDISK", 20),
    47: [0x8000 | MAX_MULTIPLE, 1, 0x0b00, 0x4000, 0x0200, 0x0200], // 32-bit PIO; IORDY, LBA and DMA.
    54: [cylinders, heads, sectorsPerTrack, ...wide(cylinders * heads * sectorsPerTrack, 2)],
    59: [0x100 | state.multiple, ...wide(Math.min(sectors, 0x0fff_ffff), 2)],
    75: bus === "serial" ? [QUEUE_DEPTH - 1, 0x0102] : [], // Native command queuing, at 1.5 Gbit/s.
    82: [powerManagement | writeCache, 0x4000 | lba48AndFlush, 0x4000],
    85: [powerManagement | (state.writeCache ? writeCache : 0), lba48AndFlush, 0x4000],
    100: wide(sectors, 4),
    217: [drive.isNonRotational ? 1 : 0], // The rotation rate of ATA8-ACS.
  };
}

function cdromWords({ drive, bus }: CommandContext): Words {
  return {
    0: [0x85c0], // A removable CD-ROM that takes 12-byte packets at once.
    27: text(drive.model ?? "VM CD-ROM", 20),
    48: [1, 0x0b00],
    76: bus === "serial" ? [0x0002] : [],
    82: [0x0218, 0x4000, 0x4000, 0x0218, 0, 0x4000], // DEVICE RESET, PACKET and power management.
  };
}
