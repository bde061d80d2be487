/* The MMU takes a linear address as two signed 32-bit halves, which keeps BigInt off its paths. */

/** Going through memory makes one BigInt, where arithmetic would make four. */
const whole = new BigUint64Array(1);
const halves = new Int32Array(whole.buffer);

export function joinHalves(low: number, high: number): bigint {
  halves[0] = low;
  halves[1] = high;
  return whole[0];
}

export function lowHalf(address: bigint): number {
  whole[0] = address;
  return halves[0];
}

export function highHalf(address: bigint): number {
  whole[0] = address;
  return halves[1];
}

/** The high half of an address plus a small, signed distance. */
export function highHalfAfter(low: number, high: number, distance: number): number {
  return (high + Math.floor(((low >>> 0) + distance) / 2 ** 32)) | 0;
}

export function isCanonicalHalf(high: number): boolean {
  return (high << 16) >> 16 === high;
}
