// Intel's "PCI/PCI-X Family of Gigabit Ethernet Controllers Software Developer's Manual", chapter 13.
// Each name is a register's index in the array of 32-bit registers: its offset divided by four.

export const REGISTER_COUNT = 0x6000 / 4;

export const CTRL = 0x0000 / 4;
export const STATUS = 0x0008 / 4;
export const EECD = 0x0010 / 4;
export const EERD = 0x0014 / 4;
export const MDIC = 0x0020 / 4;
export const VET = 0x0038 / 4;
export const ICR = 0x00c0 / 4;
export const ICS = 0x00c8 / 4;
export const IMS = 0x00d0 / 4;
export const IMC = 0x00d8 / 4;
export const RCTL = 0x0100 / 4;
export const TCTL = 0x0400 / 4;
export const LEDCTL = 0x0e00 / 4;
export const PBA = 0x1000 / 4;
export const RXCSUM = 0x5000 / 4;
/** The multicast hash table, the 16 exact addresses, and the VLAN filter. */
export const MTA = 0x5200 / 4;
export const RA = 0x5400 / 4;
export const VFTA = 0x5600 / 4;

/** The first of each ring's registers: RDBAL and TDBAL. */
export const RECEIVE_RING = 0x2800 / 4;
export const TRANSMIT_RING = 0x3800 / 4;
export const Ring = { baseLow: 0, baseHigh: 1, length: 2, head: 4, tail: 6 } as const;

export const FIRST_STATISTIC = 0x4000 / 4;
export const LAST_STATISTIC = 0x40fc / 4;
/** Good and total packets, then good and total octets. */
export const RECEIVE_STATISTICS = [0x4074 / 4, 0x40d0 / 4, 0x4088 / 4, 0x40c0 / 4] as const;
export const TRANSMIT_STATISTICS = [0x4080 / 4, 0x40d4 / 4, 0x4090 / 4, 0x40c8 / 4] as const;

export const CTRL_RST = 1 << 26;
export const CTRL_VME = 1 << 30;
export const CTRL_PHY_RST = 1 << 31;
export const RA_VALID = 1 << 31;
export const FCS_BYTES = 4;

export const Cause = { TXDW: 1 << 0, TXQE: 1 << 1, LSC: 1 << 2, RXDMT0: 1 << 4, RXT0: 1 << 7, MDAC: 1 << 9 } as const;

/** The bits that a write can change, in registers that are not plain storage. */
export const WRITABLE_BITS: ReadonlyMap<number, number> = new Map([
  [STATUS, 0],
  ...[RECEIVE_RING, TRANSMIT_RING].flatMap((ring): [number, number][] => [
    [ring + Ring.baseLow, 0xffff_fff0],
    [ring + Ring.length, 0x000f_ff80],
    [ring + Ring.head, 0xffff],
    [ring + Ring.tail, 0xffff],
  ]),
]);

export function initialRegisters(macAddress: Uint8Array): Uint32Array {
  const registers = new Uint32Array(REGISTER_COUNT);
  const address = new DataView(Uint8Array.from(macAddress).buffer);
  registers[CTRL] = 0x0000_0241; // Full duplex, link up, 1000 Mb/s.
  registers[STATUS] = 0x0000_0283; // The same, and that speed as the detected one.
  registers[VET] = 0x8100;
  registers[LEDCTL] = 0x0706_8302;
  registers[PBA] = 0x0010_0030; // KiB of buffer: 16 to transmit and 48 to receive.
  registers[RA] = address.getUint32(0, true);
  registers[RA + 1] = address.getUint16(4, true) | RA_VALID;
  return registers;
}

export function countFrame(registers: Uint32Array, statistics: readonly number[], length: number): void {
  registers[statistics[0]]++;
  registers[statistics[1]]++;
  registers[statistics[2]] += length + FCS_BYTES;
  registers[statistics[3]] += length + FCS_BYTES;
}
