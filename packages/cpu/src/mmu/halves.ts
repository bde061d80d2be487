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
  return Number(BigInt.asIntN(32, address));
}

export function highHalf(address: bigint): number {
  return lowHalf(address >> 32n);
}
