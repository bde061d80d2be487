import type { ProcessorState, SegmentRegister } from "@vm/pdm";
import { fromLittleEndian, toLittleEndian } from "./encoding.js";

/** What GDB is told that the processor is. It sets the registers' names and widths, and how GDB decodes code. */
export type GdbArchitecture = "x86-64" | "i386" | "i8086";
export const GDB_ARCHITECTURES: readonly GdbArchitecture[] = ["x86-64", "i386", "i8086"];

export interface Register {
  readonly name: string;
  readonly size: number;
  /** A type of the target description. */
  readonly type: string;
  readonly group?: string;
  get(state: ProcessorState): bigint;
  set(state: ProcessorState, value: bigint): void;
}

/** Registers under a name by which GDB knows what they are. */
export interface Feature {
  readonly name: string;
  readonly registers: readonly Register[];
}

/** In the order of GDB's numbers for them. */
const GENERAL = ["rax", "rbx", "rcx", "rdx", "rsi", "rdi", "rbp", "rsp"] as const;
const GENERAL_32 = ["rax", "rcx", "rdx", "rbx", "rsp", "rbp", "rsi", "rdi"] as const;
const NUMBERED = ["r8", "r9", "r10", "r11", "r12", "r13", "r14", "r15"] as const;
const SELECTORS = ["cs", "ss", "ds", "es", "fs", "gs"] as const;
const KERNEL_GS_BASE = 0xc000_0102;
/** Offsets in the FXSAVE image (SDM vol. 1 §10.5.1). */
const FX = { control: 0, status: 2, tags: 4, opcode: 6, ip: 8, dp: 16, mxcsr: 24, stack: 32, xmm: 160 };

export function featuresOf(architecture: GdbArchitecture): Feature[] {
  const is64Bit = architecture === "x86-64";
  const size = is64Bit ? 8 : 4;
  const general = [...(is64Bit ? [...GENERAL, ...NUMBERED] : GENERAL_32), "rip" as const].map((key) => {
    const type = key === "rip" ? "code_ptr" : key === "rsp" || key === "rbp" ? "data_ptr" : `int${8 * size}`;
    return { ...field(is64Bit ? key : `e${key.slice(1)}`, size, (state) => state.registers, key), type };
  });
  const flags = { ...field("eflags", 4, (state) => state.registers, "rflags"), type: "eflags" };
  const selectors = SELECTORS.map((name) => field(name, 4, (state) => state.segments[name], "selector"));
  const base = (name: SegmentRegister): Register =>
    field(`${name}_base`, size, (state) => state.segments[name], "base");
  const vectors = Array.from({ length: is64Bit ? 16 : 8 }, (_, index) => ({
    ...inFxImage(`xmm${index}`, FX.xmm + 16 * index, 16),
    type: "vec128",
  }));
  // GDB 13 aborts on its own feature for the bases of FS and GS in a 32-bit description.
  const knownBases: readonly SegmentRegister[] = is64Bit ? ["fs", "gs"] : [];
  const system = [...SELECTORS.filter((name) => !knownBases.includes(name)).map(base), ...systemRegisters(size)];
  return [
    { name: "org.gnu.gdb.i386.core", registers: [...general, flags, ...selectors, ...x87Registers()] },
    { name: "org.gnu.gdb.i386.sse", registers: [...vectors, { ...inFxImage("mxcsr", FX.mxcsr, 4), group: "vector" }] },
    ...(is64Bit ? [{ name: "org.gnu.gdb.i386.segments", registers: knownBases.map(base) }] : []),
    { name: "vm.x86.system", registers: system.map((register) => ({ group: "system", ...register })) },
  ];
}

function systemRegisters(size: number): Register[] {
  const kernelGsBase: Register = {
    ...{ name: "k_gs_base", size: 8, type: "uint64" },
    get: ({ msrs }) => msrs.get(KERNEL_GS_BASE) ?? 0n,
    set: ({ msrs }, value) => void msrs.set(KERNEL_GS_BASE, value),
  };
  return [
    kernelGsBase,
    ...(["cr0", "cr2", "cr3", "cr4", "efer"] as const).map((name) => ({
      ...field(name, size, (state) => state.control, name),
      group: "general",
    })),
    ...(["dr0", "dr1", "dr2", "dr3", "dr6", "dr7"] as const).map((name) =>
      field(name, size, (state) => state.debug, name),
    ),
    ...(["gdtr", "idtr"] as const).flatMap((table) => [
      field(`${table}_base`, size, (state) => state[table], "base"),
      field(`${table}_limit`, 2, (state) => state[table], "limit"),
    ]),
  ];
}

function x87Registers(): Register[] {
  const stack = Array.from({ length: 8 }, (_, index) => inFxImage(`st${index}`, FX.stack + 16 * index, 10));
  const tags: Register = {
    ...{ name: "ftag", size: 4, type: "uint32" },
    get: ({ fxsave }) => BigInt(tagWord(fxsave)),
    set: ({ fxsave }, value) => (fxsave[FX.tags] = abridgeTags(Number(value))),
  };
  const environment = [
    inFxImage("fctrl", FX.control, 2),
    inFxImage("fstat", FX.status, 2),
    tags,
    inFxImage("fiseg", FX.ip + 4, 4),
    inFxImage("fioff", FX.ip, 4),
    inFxImage("foseg", FX.dp + 4, 4),
    inFxImage("fooff", FX.dp, 4),
    inFxImage("fop", FX.opcode, 2),
  ];
  return [
    ...stack.map((register) => ({ ...register, type: "i387_ext" })),
    ...environment.map((register) => ({ ...register, size: 4, type: "int32", group: "float" })),
  ];
}

/** A number or a bigint somewhere in the state. */
function field<Key extends string>(
  name: string,
  size: number,
  holder: (state: ProcessorState) => Record<NoInfer<Key>, bigint | number>,
  key: Key,
): Register {
  return {
    ...{ name, size, type: `uint${8 * size}` },
    get: (state) => BigInt.asUintN(8 * size, BigInt(holder(state)[key])),
    set: (state, value) => (holder(state)[key] = typeof holder(state)[key] === "number" ? Number(value) : value),
  };
}

function inFxImage(name: string, offset: number, size: number): Register {
  return {
    ...{ name, size, type: `uint${8 * size}` },
    get: ({ fxsave }) => fromLittleEndian(fxsave.subarray(offset, offset + size)),
    set: ({ fxsave }, value) => fxsave.set(toLittleEndian(value, size), offset),
  };
}

const TAG = { valid: 0, zero: 1, special: 2, empty: 3 };

/** FXSAVE keeps only whether a register is empty. The rest of its tag follows from its value (SDM vol. 1 §8.1.7). */
function tagWord(image: Uint8Array): number {
  const top = (image[FX.status + 1] >> 3) & 7;
  let word = 0;
  for (let physical = 0; physical < 8; physical++) {
    const offset = FX.stack + 16 * ((physical - top) & 7);
    const isUsed = (image[FX.tags] >> physical) & 1;
    word |= (isUsed ? tagOf(fromLittleEndian(image.subarray(offset, offset + 10))) : TAG.empty) << (2 * physical);
  }
  return word;
}

function tagOf(value: bigint): number {
  const exponent = (value >> 64n) & 0x7fffn;
  if (BigInt.asUintN(79, value) === 0n) return TAG.zero;
  return exponent === 0n || exponent === 0x7fffn || ((value >> 63n) & 1n) === 0n ? TAG.special : TAG.valid;
}

function abridgeTags(word: number): number {
  let used = 0;
  for (let physical = 0; physical < 8; physical++)
    if (((word >> (2 * physical)) & 3) !== TAG.empty) used |= 1 << physical;
  return used;
}
