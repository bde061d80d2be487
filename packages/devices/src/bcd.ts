/** Up to four decimal digits, one to a nibble. */
export function toBcd(value: number): number {
  let result = 0;
  for (let digit = 0; digit < 4; digit++) result |= (Math.floor(value / 10 ** digit) % 10) << (4 * digit);
  return result;
}

export function fromBcd(value: number): number {
  let result = 0;
  for (let digit = 0; digit < 4; digit++) result += ((value >> (4 * digit)) & 0xf) * 10 ** digit;
  return result;
}
