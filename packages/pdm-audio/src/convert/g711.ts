// ITU-T G.711. A code is a sign, a 3-bit segment and a 4-bit step; linear values here have 16 bits.

const ALAW_INVERTED_BITS = 0x55;
const MULAW_BIAS = 0x84;
const SIGN = 0x80;

export function alawToLinear(code: number): number {
  const bits = code ^ ALAW_INVERTED_BITS;
  const segment = (bits >> 4) & 7;
  const middleOfStep = ((bits & 15) << 4) + 8;
  const magnitude = segment === 0 ? middleOfStep : (middleOfStep + 0x100) << (segment - 1);
  return bits & SIGN ? magnitude : -magnitude;
}

export function linearToAlaw(value: number): number {
  const magnitude = value < 0 ? ~value : value;
  const segment = Math.max(0, 24 - Math.clz32(magnitude));
  const step = (magnitude >> (Math.max(segment, 1) + 3)) & 15;
  return ((value < 0 ? 0 : SIGN) | (segment << 4) | step) ^ ALAW_INVERTED_BITS;
}

export function mulawToLinear(code: number): number {
  const bits = ~code;
  const biased = (((bits & 15) << 3) + MULAW_BIAS) << ((bits >> 4) & 7);
  return bits & SIGN ? MULAW_BIAS - biased : biased - MULAW_BIAS;
}

export function linearToMulaw(value: number): number {
  const biased = Math.min(Math.abs(value) + MULAW_BIAS, 0x7fff);
  const segment = 24 - Math.clz32(biased);
  const step = (biased >> (segment + 3)) & 15;
  return ~((value < 0 ? SIGN : 0) | (segment << 4) | step) & 0xff;
}
