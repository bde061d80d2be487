// Sets of the 256 vectors, in the layout of the IRR, ISR and TMR.

export function hasVector(set: Uint32Array, vector: number): boolean {
  return (set[vector >> 5] & (1 << (vector & 31))) !== 0;
}

export function putVector(set: Uint32Array, vector: number, present: boolean): void {
  if (present) set[vector >> 5] |= 1 << (vector & 31);
  else set[vector >> 5] &= ~(1 << (vector & 31));
}

/** Zero for an empty set: vectors below 16 are never accepted. */
export function highestVector(set: Uint32Array): number {
  for (let word = 7; word >= 0; word--) if (set[word] !== 0) return 32 * word + 31 - Math.clz32(set[word]);
  return 0;
}
