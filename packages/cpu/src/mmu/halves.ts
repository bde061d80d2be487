/* The MMU takes a linear address as two signed 32-bit halves, which keeps BigInt off its paths. */

export function joinHalves(low: number, high: number): bigint {
  return (BigInt(high >>> 0) << 32n) | BigInt(low >>> 0);
}

export function lowHalf(address: bigint): number {
  return Number(BigInt.asIntN(32, address));
}

export function highHalf(address: bigint): number {
  return lowHalf(address >> 32n);
}
