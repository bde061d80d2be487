export const PAGE_BYTES = 4096n;
export const ADDRESS_LIMIT = 1n << 64n;

export function pageOf(address: bigint): bigint {
  return address & -PAGE_BYTES;
}

export function formatAddress(address: bigint | number): string {
  return `0x${address.toString(16)}`;
}

const whole = new BigUint64Array(1);
const halves = new Uint32Array(whole.buffer);

// Going through a typed array makes no new BigInt. Like WebAssembly, it needs a little-endian host.

export function lowHalf(address: bigint): number {
  whole[0] = address;
  return halves[0];
}

export function highHalf(address: bigint): number {
  whole[0] = address;
  return halves[1];
}

export function joinHalves(high: number, low: number): bigint {
  halves[0] = low;
  halves[1] = high;
  return whole[0];
}

/** Spreads two words over all 32 bits. */
export function mix(high: number, low: number): number {
  let hash = Math.imul(high, 0x9e37_79b1) ^ low;
  hash = Math.imul(hash ^ (hash >>> 16), 0x85eb_ca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2_ae35);
  return (hash ^ (hash >>> 16)) >>> 0;
}
