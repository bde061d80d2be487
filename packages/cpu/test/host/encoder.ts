import { ANY_PREFIX, type Form } from "../../src/decoder/opcode-map.js";
import type { Random } from "../random.js";
import { type Bitness, CODE, dataBase, FS_BASE, GS_BASE, WINDOW } from "./address-space.js";
import { edgeInteger, littleEndian } from "./values.js";

/** The memory operand is at `segmentBase + (base + (index << scale) + displacement)`. */
export interface Addressing {
  base?: number;
  index?: number;
  scale: number;
  displacement: bigint;
  /** The linear address of an operand that no register moves. */
  fixed?: number;
}

/** One way to write a row. */
export interface Encoding {
  form: Form;
  bitness: Bitness;
  bytes: Buffer;
  operandSize: number;
  addressSize: number;
  /** The base of DS, or of the segment that a prefix puts in its place. */
  segmentBase: number;
  /** The register numbers in ModR/M, with the bits of REX. `rm` is absent in a memory form. */
  reg: number;
  rm?: number;
  addressing?: Addressing;
  immediates: bigint[];
}

/** Where a lone instruction starts. It is no edge value, or a jump through a random one would loop for ever. */
export const ENTRY = CODE + 0x85b;

const ESCAPES = [[], [0x0f], [0x0f, 0x38], [0x0f, 0x3a]];
const BASES_16 = [3, 3, 5, 5, 6, 7, 5, 3];
const INDEXES_16 = [6, 7, 6, 7];

export function existsIn({ row }: Form, bitness: Bitness) {
  return row.only !== (bitness === 64 ? "legacy" : "64-bit");
}

/** An address in the window with room for any operand. Most are aligned, and some straddle the two pages. */
export function operandAddress(random: Random) {
  if (random.oneIn(16)) return WINDOW + 0x280 - random.between(1, 15);
  return WINDOW + 0x40 + 16 * random.below(24) + (random.oneIn(6) ? random.below(16) : 0);
}

export interface Choices {
  bitness: Bitness;
  /** Ignored where the row has only one form. */
  inMemory: boolean;
  /** 2, 4 or 8. A row or a mode that lacks the size gets another. */
  operandSize: number;
  /** Leave out prefixes that change the address, and those that make the instruction invalid. */
  plain?: boolean;
  /** Where the instruction will lie, if not at `ENTRY`. */
  address?: number;
  immediate?: (random: Random, size: number) => bigint | undefined;
}

/** A random encoding of a row. It shares no code with the decoder. */
export function encode(random: Random, form: Form, choices: Choices): Encoding {
  const { row } = form;
  const { bitness, plain } = choices;
  const prefixes: number[] = [];
  const inMemory = form.hasModRm && form.allowsMemory && (choices.inMemory || !form.allowsRegister);

  const maySwitchSize =
    form.prefix === ANY_PREFIX || (form.prefix > 0x66 && row.operands.some((code) => /v/.test(code)));
  const wide = bitness === 64 && choices.operandSize === 8;
  const switchesSize = maySwitchSize && (wide ? random.oneIn(8) : (choices.operandSize === 2) !== (bitness === 16));
  // Intel ignores this prefix on a near branch in 64-bit code, and AMD obeys it.
  if (switchesSize && !(bitness === 64 && row.size64 === "forced")) prefixes.push(0x66);
  let operandSize = (bitness === 16) !== prefixes.includes(0x66) ? 2 : 4;
  if (wide || (bitness === 64 && row.size64 && operandSize === 4)) operandSize = 8;

  let addressSize = bitness / 8;
  if (!plain && random.oneIn(bitness === 32 ? 16 : 5)) {
    prefixes.push(0x67);
    addressSize = bitness === 32 ? 2 : 4;
  }
  let segmentBase = dataBase(bitness);
  if (!plain && random.oneIn(6)) {
    const prefix = random.pick([0x26, 0x2e, 0x36, 0x3e, 0x64, 0x64, 0x65]);
    prefixes.push(prefix);
    if (bitness === 64 && prefix >= 0x64) segmentBase = prefix === 0x64 ? FS_BASE : GS_BASE;
  }
  if (row.lockable && inMemory ? random.oneIn(4) : !plain && random.oneIn(100)) prefixes.push(0xf0);
  if (row.repeatable && !random.oneIn(4)) prefixes.push(random.pick([0xf3, 0xf3, 0xf2]));
  if (form.prefix > 0) prefixes.push(form.prefix);
  if (random.oneIn(2)) prefixes.reverse();

  let rex = wide || (bitness === 64 && random.oneIn(2)) ? 0x40 | (wide ? 8 : 0) | random.below(8) : 0;
  if (row.withoutRexB) rex &= ~1;
  // Without REX.B, 90 is NOP and not an exchange.
  const opcode = (form.opcode & 0xff) + (form.addsRegister ? random.between(form.opcode === 0x90 ? 1 : 0, 7) : 0);
  const head = [...prefixes, ...(rex ? [rex] : []), ...ESCAPES[form.opcode >> 8], opcode];

  let modRm = random.below(0x40) | (inMemory ? random.below(3) << 6 : 0xc0);
  if (inMemory && random.oneIn(4)) modRm = (modRm & ~7) | 4;
  if (!inMemory && random.oneIn(12)) modRm = (modRm & ~7) | ((modRm >> 3) & 7);
  modRm = (modRm & ~form.modRmMask) | form.modRmValue;
  if (form.hasModRm) head.push(modRm);

  const immediates: bigint[] = [];
  const tail: number[] = [];
  for (const code of form.operands.filter(({ source }) => source === "immediate")) {
    const size = code.memorySize!(operandSize);
    const value = choices.immediate?.(random, size) ?? edgeInteger(random, 8 * size);
    immediates.push(value);
    tail.push(...littleEndian(value, size));
  }

  let addressing: Addressing | undefined;
  const context = {
    bitness,
    addressSize,
    segmentBase,
    rex,
    modRm,
    otherEnd: (choices.address ?? ENTRY) + head.length + tail.length,
  };
  if (inMemory) addressing = encodeAddress(random, context, head);
  if (form.operands.some(({ source }) => source === "offset")) {
    const fixed = operandAddress(random);
    addressing = { scale: 0, displacement: BigInt(fixed - segmentBase), fixed };
    head.push(...littleEndian(addressing.displacement, addressSize));
  }
  const reg = ((modRm >> 3) & 7) | (rex & 4 ? 8 : 0);
  const rm = inMemory ? undefined : (modRm & 7) | (rex & 1 ? 8 : 0);
  const bytes = Buffer.from([...head, ...tail]);
  return { form, bitness, bytes, operandSize, addressSize, segmentBase, reg, rm, addressing, immediates };
}

/** `otherEnd` is where the instruction would end without SIB and displacement. */
type AddressContext = Record<"bitness" | "addressSize" | "segmentBase" | "rex" | "modRm" | "otherEnd", number>;

/** Appends the SIB byte and the displacement that ModR/M calls for. */
function encodeAddress(random: Random, context: AddressContext, bytes: number[]) {
  const { addressSize, rex, modRm } = context;
  const [mod, rm] = [modRm >> 6, modRm & 7];
  const addressing: Addressing = { scale: 0, displacement: 0n };
  if (addressSize === 2) {
    if (mod !== 0 || rm !== 6) addressing.base = BASES_16[rm];
    addressing.index = INDEXES_16[rm];
  } else {
    let base = rm;
    if (rm === 4) {
      const sib = random.below(256);
      bytes.push(sib);
      const index = ((sib >> 3) & 7) | (rex & 2 ? 8 : 0);
      if (index !== 4) Object.assign(addressing, { index, scale: sib >> 6 });
      base = sib & 7;
    }
    if (mod !== 0 || base !== 5) addressing.base = base | (rex & 1 ? 8 : 0);
  }

  const fullSize = Math.min(addressSize, 4);
  const size = addressing.base === undefined ? fullSize : [0, 1, fullSize][mod];
  if (addressing.base === undefined && addressing.index === undefined) {
    addressing.fixed = operandAddress(random);
    const origin = context.bitness === 64 && rm === 5 ? context.otherEnd + size : 0;
    addressing.displacement = BigInt(addressing.fixed - context.segmentBase - origin);
  } else if (size > 0) {
    addressing.displacement = BigInt.asIntN(8 * size, edgeInteger(random, 8 * size));
  }
  bytes.push(...littleEndian(addressing.displacement, size));
  return addressing;
}
