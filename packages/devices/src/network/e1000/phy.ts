// The Marvell 88E1011 behind the MDI control register. Its link runs at 1000 Mb/s and full duplex.

export const PHY_REGISTER_COUNT = 32;
const PHY_ADDRESS = 1;

// IEEE 802.3 §22.2.4.
const CONTROL = 0;
const CONTROL_RESTART_NEGOTIATION = 1 << 9;
const CONTROL_LOOPBACK = 1 << 14;
const CONTROL_RESET = 1 << 15;

const INITIAL_VALUES: Readonly<Record<number, number>> = {
  [CONTROL]: 0x1140,
  1: 0x796d, // Status: the link is up and negotiated.
  2: 0x0141, // The identifier.
  3: 0x0c20,
  4: 0x0de1, // Our abilities up to 100 Mb/s,
  5: 0x45e1, // and the partner's.
  6: 0x0001, // The partner negotiates.
  9: 0x0e00, // Our abilities at 1000 Mb/s,
  10: 0x3c00, // and the partner's, with both receivers working.
  15: 0x3000,
  16: 0x0360,
  17: 0xac00, // Marvell's summary of speed, duplex and link.
  20: 0x0d60,
};
const READ_ONLY = [1, 2, 3, 5, 6, 8, 10, 15, 17, 19, 21];

const MDIC_WRITE = 1;
const MDIC_READ = 2;
const MDIC_READY = 1 << 28;
export const MDIC_INTERRUPT = 1 << 29;
const MDIC_ERROR = 1 << 30;

export function initialPhyRegisters(): Uint16Array {
  return Uint16Array.from({ length: PHY_REGISTER_COUNT }, (_, index) => INITIAL_VALUES[index] ?? 0);
}

/** The bits that say so are those for the link and the finished negotiation, in the status and in Marvell's summary. */
export function showLink(phyRegisters: Uint16Array, isUp: boolean): void {
  for (const [index, bits] of [
    [1, 0x0024],
    [17, 0x0c00],
  ]) {
    phyRegisters[index] = isUp ? phyRegisters[index] | bits : phyRegisters[index] & ~bits;
  }
}

export function isLoopedBack(phyRegisters: Uint16Array): boolean {
  return (phyRegisters[CONTROL] & CONTROL_LOOPBACK) !== 0;
}

/** Carries out a write to MDIC, and gives what that register then reads as. */
export function accessPhy(phyRegisters: Uint16Array, command: number, onNegotiation: () => void): number {
  const [index, address, operation] = [(command >> 16) & 0x1f, (command >> 21) & 0x1f, (command >> 26) & 3];
  const done = (command & ~MDIC_ERROR) | MDIC_READY;
  if (address !== PHY_ADDRESS) return done | MDIC_ERROR;
  if (operation === MDIC_READ) return (done & ~0xffff) | phyRegisters[index];
  if (operation !== MDIC_WRITE) return done | MDIC_ERROR;
  const selfClearing = index === CONTROL ? CONTROL_RESET | CONTROL_RESTART_NEGOTIATION : 0;
  if (!READ_ONLY.includes(index)) phyRegisters[index] = command & ~selfClearing;
  if (command & selfClearing) onNegotiation();
  return done;
}
