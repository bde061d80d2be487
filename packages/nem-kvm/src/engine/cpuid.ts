import { GuestMemory, PAGE_SIZE, PortBus, PROCESSOR_CLOCK_HZ, type Processor } from "@vm/pdm";
import { KvmError } from "../errors.js";
import { CPUID_REGISTERS, type CpuidAnswer, type CpuidEntry } from "../kernel/cpuid-list.js";
import type { CreateTranslator } from "../kvm.js";

const [BASIC, HYPERVISOR, EXTENDED] = [0, 0x4000_0000, 0x8000_0000];
const [TSC_RATIO_LEAF, FREQUENCY_LEAF] = [0x15, 0x16];
const MAX_SUBLEAVES = 8;
const CPUID_INSTRUCTION = Uint8Array.of(0x0f, 0xa2);
/** Linux multiplies the numerator by the crystal's kHz in 32 bits. */
const MAX_NUMERATOR = Math.floor(2 ** 32 / (PROCESSOR_CLOCK_HZ / 1000));

/** The bits that stand for instructions. KVM emulates the rest, such as the one that says "hypervisor". */
const FEATURE_WORDS = [
  { leaf: 1, register: "ecx", mask: 0x7fff_ffff },
  { leaf: 1, register: "edx", mask: -1 },
  { leaf: EXTENDED + 1, register: "ecx", mask: -1 },
  { leaf: EXTENDED + 1, register: "edx", mask: -1 },
] as const;

const known = new WeakMap<CreateTranslator, CpuidEntry[][]>();

/** What the translator's processor with this APIC ID says of itself. It is asked as a guest would, so nothing can drift. */
export function cpuidOf(createTranslator: CreateTranslator, apicId: number): readonly CpuidEntry[] {
  const byApicId = known.get(createTranslator) ?? [];
  known.set(createTranslator, byApicId);
  return (byApicId[apicId] ??= interview(createTranslator, apicId));
}

function interview(createTranslator: CreateTranslator, apicId: number): CpuidEntry[] {
  const memory = new GuestMemory(PAGE_SIZE);
  memory.map(0, memory.allocate("code", PAGE_SIZE));
  memory.write(0, CPUID_INSTRUCTION);
  const engine = createTranslator({ memory, ports: new PortBus(), clock: { now: () => 0 } });
  const enabledApic = { acknowledge: (): number => 0, taskPriority: 0, baseRegister: 0xfee0_0800n };
  const processor = Array.from({ length: apicId + 1 }, () => engine.addProcessor(enabledApic))[apicId];
  const ask = askerOf(processor);
  const entries = [BASIC, HYPERVISOR, EXTENDED].flatMap((first) => {
    const last = Math.max(first, ask(first, 0).eax);
    return Array.from({ length: last - first + 1 }, (_, index) => entriesOf(first + index, ask)).flat();
  });
  engine.dispose();
  // KVM answers zeros for a leaf in range that it was not given. One that it was given, it may fill in.
  return entries.filter((entry) => entry.leaf === HYPERVISOR || CPUID_REGISTERS.some((name) => entry[name] !== 0));
}

type Ask = (leaf: number, subleaf: number) => CpuidAnswer;

function askerOf(processor: Processor): Ask {
  const start = processor.getState();
  start.segments.cs.base = 0n;
  start.msrs.clear();
  return (leaf, subleaf) => {
    processor.setState({
      ...start,
      registers: { ...start.registers, rip: 0n, rax: BigInt(leaf), rcx: BigInt(subleaf) },
    });
    processor.step();
    const { rax, rbx, rcx, rdx } = processor.getState().registers;
    return { eax: Number(rax), ebx: Number(rbx), ecx: Number(rcx), edx: Number(rdx) };
  };
}

function entriesOf(leaf: number, ask: Ask): CpuidEntry[] {
  const [first, second] = [ask(leaf, 0), ask(leaf, 1)];
  if (CPUID_REGISTERS.every((register) => first[register] === second[register])) return [{ leaf, ...first }];
  return Array.from({ length: MAX_SUBLEAVES }, (_, subleaf) => ({ leaf, subleaf, ...ask(leaf, subleaf) }));
}

/** Throws a {@link KvmError} if the host's processor lacks an instruction that a guest would be promised. */
export function checkFeatures(offered: readonly CpuidEntry[], supported: readonly CpuidEntry[]): void {
  for (const { leaf, register, mask } of FEATURE_WORDS) {
    const [wanted, present] = [offered, supported].map(
      (all) => all.find((entry) => entry.leaf === leaf)?.[register] ?? 0,
    );
    const missing = wanted & mask & ~present;
    if (missing === 0) continue;
    const feature = `bit ${31 - Math.clz32(missing)} of ${register.toUpperCase()} in CPUID leaf 0x${leaf.toString(16)}`;
    const problem = `The host's KVM lacks a feature that guests are promised: ${feature}.`;
    const need = "It needs x86-64-v2 with RDTSCP, and VT-x or AMD-V: a paravirtual KVM such as PVM is not enough.";
    throw new KvmError("KVM_MISSING_CAPABILITY", `${problem} ${need}`);
  }
}

/** Tells the guest the rate of its time-stamp counter. The crystal, which drives the APIC's timer, stays as it is. */
export function withTscRate(entries: readonly CpuidEntry[], tscKhz: number): CpuidEntry[] {
  const [numerator, denominator] = nearestFraction((tscKhz * 1000) / PROCESSOR_CLOCK_HZ);
  const megahertz = Math.round(tscKhz / 1000);
  return entries.map((entry) => {
    if (entry.leaf === TSC_RATIO_LEAF) return { ...entry, eax: denominator, ebx: numerator };
    return entry.leaf === FREQUENCY_LEAF ? { ...entry, eax: megahertz, ebx: megahertz } : entry;
  });
}

function nearestFraction(ratio: number): [numerator: number, denominator: number] {
  const errorOf = ([numerator, denominator]: [number, number]): number => Math.abs(numerator / denominator - ratio);
  let best: [number, number] = [1, 1];
  for (let numerator = 2; numerator <= MAX_NUMERATOR; numerator++) {
    const fraction: [number, number] = [numerator, Math.round(numerator / ratio)];
    if (errorOf(fraction) < errorOf(best)) best = fraction;
  }
  return best;
}
