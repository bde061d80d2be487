import { Random } from "../random.js";

/** An integer that is often at or near a boundary of its own size or of a smaller one. */
export function edgeInteger(random: Random, bits: number): bigint {
  const near = (value: bigint) => BigInt.asUintN(bits, value + BigInt(random.pick([-2, -1, -1, 0, 0, 0, 1])));
  switch (random.below(8)) {
    case 0:
      return near(0n);
    case 1:
      return near(1n << BigInt(bits - 1));
    case 2:
      return near(BigInt(random.pick([1, -1])) << BigInt(random.pick([7, 8, 15, 16, 31, 32]) % bits));
    case 3:
      return near(BigInt(random.pick([1, -1])) << BigInt(random.below(bits)));
    case 4:
      return BigInt.asUintN(bits, BigInt(random.between(-20, 70)));
    case 5:
      return bits > 8 ? (random.bits(bits / 2) << BigInt(bits / 2)) | edgeInteger(random, bits / 2) : random.bits(bits);
    default:
      return random.bits(bits);
  }
}

const FORMATS = {
  32: { exponent: 8, fraction: 23 },
  64: { exponent: 11, fraction: 52 },
  80: { exponent: 15, fraction: 63 },
};
/** Powers of two at which a conversion to an integer or to a narrower format changes its behaviour. */
const CONVERSION_EXPONENTS = [-1075, -1022, -150, -126, -64, -24, -1, 14, 15, 23, 30, 31, 52, 59, 62, 63, 127, 1023];

function edgeFraction(random: Random, bits: number) {
  const cut = BigInt(random.below(bits));
  const ones = (1n << BigInt(bits)) - 1n;
  const patterns = [
    0n,
    ones,
    1n << cut,
    (ones >> cut) << cut,
    (random.bits(bits) >> cut) << cut,
    random.bits(bits) >> cut,
  ];
  return random.oneIn(3) ? random.bits(bits) : random.pick(patterns);
}

/** A floating-point number's bits. An `ordinary` one is normal and of modest size, as most in real programs are. */
export function edgeFloat(random: Random, bits: keyof typeof FORMATS, ordinary = false) {
  const format = FORMATS[bits];
  const largest = 2 ** format.exponent - 1;
  const bias = largest >> 1;
  const modest = bias + random.between(-4, 12);
  const boundary = Math.max(0, Math.min(largest, bias + random.pick(CONVERSION_EXPONENTS) + random.between(-1, 1)));
  const extreme = random.pick([random.between(1, 3), largest - random.between(1, 3), bias >> 1, bias + (bias >> 1)]);
  const exponent = ordinary
    ? modest
    : random.pick([0, largest, modest, modest, modest, boundary, extreme, random.below(largest)]);
  const isSpecial = exponent === 0 || exponent === largest;
  const fraction = isSpecial && random.oneIn(2) ? 0n : edgeFraction(random, format.fraction);
  const high = (BigInt(random.below(2)) << BigInt(format.exponent)) | BigInt(exponent);
  if (bits !== 80) return (high << BigInt(format.fraction)) | fraction;
  // The wrong integer bit makes an unnormal, a pseudo-denormal, a pseudo-infinity or a pseudo-NaN.
  const integerBit = (exponent !== 0) !== (!ordinary && random.oneIn(24));
  return (high << 64n) | (BigInt(integerBit) << 63n) | fraction;
}

export function littleEndian(value: bigint | number, size: number) {
  const bytes = Buffer.alloc(size);
  let rest = BigInt(value);
  for (let index = 0; index < size; index++, rest >>= 8n) bytes[index] = Number(rest & 0xffn);
  return bytes;
}

const LANES = {
  i8: [1, (random) => edgeInteger(random, 8)],
  i16: [2, (random) => edgeInteger(random, 16)],
  i32: [4, (random) => edgeInteger(random, 32)],
  i64: [8, (random) => edgeInteger(random, 64)],
  f32: [4, (random) => edgeFloat(random, 32)],
  f64: [8, (random) => edgeFloat(random, 64)],
  f80: [16, (random) => edgeFloat(random, 80)],
  ordinary32: [4, (random) => edgeFloat(random, 32, true)],
  ordinary64: [8, (random) => edgeFloat(random, 64, true)],
  ordinary80: [16, (random) => edgeFloat(random, 80, true)],
  /** Few letters, so that they match, and now and then the end of a string. */
  text8: [1, (random) => (random.oneIn(20) ? 0 : random.pick([0x61, 0x61, 0x62, 0x63, 0x7a, 0xe1]))],
  text16: [2, (random) => (random.oneIn(12) ? 0 : random.pick([0x61, 0x61, 0x62, 0x6100, 0x7a, 0x8061]))],
  decimal: [1, (random) => 16 * random.below(10) + random.below(10)],
} satisfies Record<string, [size: number, make: (random: Random) => bigint | number]>;

export type LaneKind = keyof typeof LANES;

const POOL_BYTES = 1 << 14;
const pools = new Map<LaneKind, Buffer>();

/** Bytes made of lanes of one kind. They come from a pool, since making each anew would take most of a test's time. */
export function lanes(random: Random, kind: LaneKind, size = 16) {
  const [laneSize, make] = LANES[kind];
  let pool = pools.get(kind);
  if (!pool) {
    const source = new Random(kind);
    pool = Buffer.concat(Array.from({ length: POOL_BYTES / laneSize }, () => littleEndian(make(source), laneSize)));
    pools.set(kind, pool);
  }
  const start = laneSize * random.below(Math.floor((POOL_BYTES - size) / laneSize));
  return pool.subarray(start, start + size);
}
