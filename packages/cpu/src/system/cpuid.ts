import { PROCESSOR_CLOCK_HZ, type CpuidLeaf as Leaf } from "@vm/pdm";
import type { Core } from "../engine/core.js";
import { PHYSICAL_ADDRESS_BITS, RAX, RBX, RCX, RDX } from "../state/architecture.js";
import { Caller } from "./hypervisor.js";

// Intel SDM vol. 2A, CPUID. The processor says that it is a Nehalem, because C libraries refuse an unknown vendor.

/** The feature bits by leaf and register. Each one works, and has a test. */
export const FEATURES = {
  basicEdx: {
    fpu: 0,
    de: 2,
    pse: 3,
    tsc: 4,
    msr: 5,
    pae: 6,
    mce: 7,
    cx8: 8,
    apic: 9,
    sep: 11,
    mtrr: 12,
    pge: 13,
    mca: 14,
    cmov: 15,
    pat: 16,
    pse36: 17,
    clflush: 19,
    mmx: 23,
    fxsr: 24,
    sse: 25,
    sse2: 26,
  },
  basicEcx: { sse3: 0, ssse3: 9, cx16: 13, sse41: 19, sse42: 20, popcnt: 23, hypervisor: 31 },
  powerEax: { arat: 2 },
  structuredEdx: { archCapabilities: 29 },
  extendedEdx: { syscall: 11, nx: 20, rdtscp: 27, lm: 29 },
  extendedEcx: { lahf: 0 },
  advancedPowerEdx: { invariantTsc: 8 },
} as const;

export const SIGNATURE = 0x106a3;
const LAST_BASIC_LEAF = 0x16;
const HYPERVISOR_LEAVES = { first: 0x4000_0000, last: 0x4fff_ffff };
const EXTENDED = 0x8000_0000;
const LAST_EXTENDED_LEAF = EXTENDED + 8;
const BRAND = "@vm x86-64-v2 processor";
const APIC_ENABLED = 0x800n;
const NOTHING: Leaf = [0, 0, 0, 0];

function bits(features: Record<string, number>): number {
  return Object.values(features).reduce((mask, bit) => mask | (1 << bit), 0);
}

/** Sixteen characters from `start`, four to a register. */
function text(characters: string, start: number = 0): Leaf {
  const word = (at: number): number =>
    [0, 1, 2, 3].reduce((sum, i) => sum | (characters.charCodeAt(start + at + i) << (8 * i)), 0);
  return [word(0), word(4), word(8), word(12)];
}

/** Leaf 4, with lines of 64 bytes. Software sizes its copies by these. */
function cache(type: number, level: number, ways: number, kibibytes: number): Leaf {
  return [type | (level << 5) | 0x100, 63 | ((ways - 1) << 22), (kibibytes * 1024) / (64 * ways) - 1, 0];
}

const CACHES = [cache(1, 1, 8, 32), cache(2, 1, 8, 32), cache(3, 2, 8, 256), cache(3, 3, 16, 8192)];

function leaf(core: Core, number: number, subleaf: number): Leaf {
  const { signals, hypervisor } = core;
  if (hypervisor && number >= HYPERVISOR_LEAVES.first && number <= HYPERVISOR_LEAVES.last)
    return hypervisor.cpuid(new Caller(core), number, subleaf);
  switch (number) {
    case 0: {
      const [first, second, third] = text("GenuineIntel");
      return [LAST_BASIC_LEAF, first, third, second];
    }
    case 1: {
      const absent = signals.interrupts.baseRegister & APIC_ENABLED ? 0 : 1 << FEATURES.basicEdx.apic;
      return [SIGNATURE, (signals.apicId << 24) | (8 << 8), bits(FEATURES.basicEcx), bits(FEATURES.basicEdx) & ~absent];
    }
    case 2:
      // Descriptor FF refers to leaf 4.
      return [0xff01, 0, 0, 0];
    case 4:
      return CACHES[subleaf] ?? NOTHING;
    case 6:
      return [bits(FEATURES.powerEax), 0, 0, 0];
    case 7:
      return subleaf === 0 ? [0, 0, 0, bits(FEATURES.structuredEdx)] : NOTHING;
    case 0xb:
      // Each processor is a package of one core with one thread.
      return subleaf < 2
        ? [0, 1, subleaf | ((subleaf + 1) << 8), signals.apicId]
        : [0, 0, subleaf & 0xff, signals.apicId];
    case 0x15:
      return [1, 1, PROCESSOR_CLOCK_HZ, 0];
    case 0x16:
      return [PROCESSOR_CLOCK_HZ / 1e6, PROCESSOR_CLOCK_HZ / 1e6, 100, 0];
    case EXTENDED:
      return [LAST_EXTENDED_LEAF, 0, 0, 0];
    case EXTENDED + 1:
      return [0, 0, bits(FEATURES.extendedEcx), bits(FEATURES.extendedEdx)];
    case EXTENDED + 2:
    case EXTENDED + 3:
    case EXTENDED + 4:
      return text(BRAND, 16 * (number - EXTENDED - 2));
    case EXTENDED + 6:
      return [0, 0, (256 << 16) | (6 << 12) | 64, 0];
    case EXTENDED + 7:
      return [0, 0, 0, bits(FEATURES.advancedPowerEdx)];
    case EXTENDED + 8:
      return [(48 << 8) | PHYSICAL_ADDRESS_BITS, 0, 0, 0];
    default:
      return NOTHING;
  }
}

export function identify(core: Core): void {
  const { registers } = core.state;
  const answer = leaf(core, Number(registers[RAX] & 0xffff_ffffn), Number(registers[RCX] & 0xffff_ffffn));
  [RAX, RBX, RCX, RDX].forEach((register, index) => (registers[register] = BigInt(answer[index] >>> 0)));
}
