// Intel High Definition Audio 1.0a §3.3.

export interface Register {
  readonly offset: number;
  readonly size: number;
  readonly initial?: number;
  readonly writable?: number;
  /** Status bits that a written 1 clears. */
  readonly clearable?: number;
}

export const INPUT_STREAM_COUNT = 4;
export const STREAM_COUNT = 8;
const FIRST_STREAM = 0x80;
const STREAM_SIZE = 0x20;
export const REGISTERS_SIZE = FIRST_STREAM + STREAM_COUNT * STREAM_SIZE;

const ALL = 0xffff_ffff;
const ALIGNED_TO_128 = 0xffff_ff80;
/** Rings of 2, 16 and 256 entries are offered, and the last is chosen. */
const RING_SIZE = { size: 1, initial: 0x72, writable: 0x03 };

export const GLOBAL = {
  /** Four streams in each direction, and 64-bit addresses. */
  GCAP: { offset: 0x00, size: 2, initial: 0x4401 },
  VMAJ: { offset: 0x03, size: 1, initial: 1 },
  OUTPAY: { offset: 0x04, size: 2, initial: 0x3c },
  INPAY: { offset: 0x06, size: 2, initial: 0x1d },
  GCTL: { offset: 0x08, size: 4, writable: 0x103 },
  WAKEEN: { offset: 0x0c, size: 2, writable: 0x7fff },
  STATESTS: { offset: 0x0e, size: 2, clearable: 0x7fff },
  GSTS: { offset: 0x10, size: 2, clearable: 0x02 },
  INTCTL: { offset: 0x20, size: 4, writable: 0xc000_00ff },
  INTSTS: { offset: 0x24, size: 4 },
  WALCLK: { offset: 0x30, size: 4 },
  /** Where the ICH6 has SSYNC. */
  OLD_SSYNC: { offset: 0x34, size: 4, writable: 0xff },
  SSYNC: { offset: 0x38, size: 4, writable: 0xff },
  CORBLBASE: { offset: 0x40, size: 4, writable: ALIGNED_TO_128 },
  CORBUBASE: { offset: 0x44, size: 4, writable: ALL },
  CORBWP: { offset: 0x48, size: 2, writable: 0xff },
  CORBRP: { offset: 0x4a, size: 2, writable: 0x8000 },
  CORBCTL: { offset: 0x4c, size: 1, writable: 0x03 },
  CORBSIZE: { offset: 0x4e, ...RING_SIZE },
  RIRBLBASE: { offset: 0x50, size: 4, writable: ALIGNED_TO_128 },
  RIRBUBASE: { offset: 0x54, size: 4, writable: ALL },
  RIRBWP: { offset: 0x58, size: 2, writable: 0x8000 },
  RINTCNT: { offset: 0x5a, size: 2, writable: 0xff },
  RIRBCTL: { offset: 0x5c, size: 1, writable: 0x07 },
  RIRBSTS: { offset: 0x5d, size: 1, clearable: 0x05 },
  RIRBSIZE: { offset: 0x5e, ...RING_SIZE },
  ICOI: { offset: 0x60, size: 4, writable: ALL },
  ICII: { offset: 0x64, size: 4 },
  ICIS: { offset: 0x68, size: 2, writable: 0x01, clearable: 0x02 },
  DPLBASE: { offset: 0x70, size: 4, writable: ALIGNED_TO_128 + 1 },
  DPUBASE: { offset: 0x74, size: 4, writable: ALL },
} satisfies Record<string, Register>;

const STREAM = {
  CTL: { offset: 0x00, size: 3, writable: 0xf4_001f },
  STS: { offset: 0x03, size: 1, clearable: 0x1c },
  LPIB: { offset: 0x04, size: 4 },
  CBL: { offset: 0x08, size: 4, writable: ALL },
  LVI: { offset: 0x0c, size: 2, writable: 0xff },
  FIFOW: { offset: 0x0e, size: 2, initial: 4, writable: 0x07 },
  FIFOS: { offset: 0x10, size: 2, initial: 0xbf },
  FMT: { offset: 0x12, size: 2, writable: 0xff7f },
  BDPL: { offset: 0x18, size: 4, writable: ALIGNED_TO_128 },
  BDPU: { offset: 0x1c, size: 4, writable: ALL },
} satisfies Record<string, Register>;

export type StreamRegisters = Record<keyof typeof STREAM, Register>;

export const STREAMS = Array.from({ length: STREAM_COUNT }, (_, index) => {
  const start = FIRST_STREAM + index * STREAM_SIZE;
  const placed = Object.entries(STREAM).map(([name, one]) => [name, { ...one, offset: start + one.offset }]);
  return Object.fromEntries(placed) as StreamRegisters;
});

function layOut(property: "initial" | "writable" | "clearable"): Uint8Array {
  const bytes = new Uint8Array(REGISTERS_SIZE);
  const file = new RegisterFile(() => bytes);
  for (const group of [GLOBAL, ...STREAMS]) {
    for (const register of Object.values<Register>(group)) file.set(register, register[property] ?? 0);
  }
  return bytes;
}

/** The controller's own view of its registers, which no mask limits. */
export class RegisterFile {
  private readonly bytes: () => Uint8Array;

  constructor(bytes: () => Uint8Array) {
    this.bytes = bytes;
  }

  get({ offset, size }: Register): number {
    const bytes = this.bytes();
    let value = 0;
    for (let i = 0; i < size; i++) value |= (bytes[offset + i] ?? 0) << (8 * i);
    return value >>> 0;
  }

  set({ offset, size }: Register, value: number): void {
    const bytes = this.bytes();
    for (let i = 0; i < size; i++) bytes[offset + i] = value >>> (8 * i);
  }

  has(register: Register, bits: number): boolean {
    return (this.get(register) & bits) !== 0;
  }

  setBits(register: Register, bits: number, high: boolean = true): void {
    this.set(register, high ? this.get(register) | bits : this.get(register) & ~bits);
  }

  address(low: Register, high: Register): number {
    return ((this.get(low) & ALIGNED_TO_128) >>> 0) + this.get(high) * 2 ** 32;
  }
}

export const INITIAL = layOut("initial");
export const WRITABLE = layOut("writable");
export const CLEARABLE = layOut("clearable");
