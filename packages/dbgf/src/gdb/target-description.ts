import { featuresOf, type GdbArchitecture, type Register } from "./registers.js";

const FLAG_BITS = {
  CF: 0,
  PF: 2,
  AF: 4,
  ZF: 6,
  SF: 7,
  TF: 8,
  IF: 9,
  DF: 10,
  OF: 11,
  NT: 14,
  RF: 16,
  VM: 17,
  AC: 18,
  VIF: 19,
  VIP: 20,
  ID: 21,
};
/** The views of an SSE register that GDB's users know: a name, the type of an element, and their count. */
const VECTOR_VIEWS = [
  ["v4_float", "ieee_single", 4],
  ["v2_double", "ieee_double", 2],
  ["v16_int8", "int8", 16],
  ["v8_int16", "int16", 8],
  ["v4_int32", "int32", 4],
  ["v2_int64", "int64", 2],
] as const;

/** The types that each feature defines. */
const TYPES: Record<string, string[] | undefined> = {
  "org.gnu.gdb.i386.core": [
    '<flags id="eflags" size="4">',
    ...Object.entries(FLAG_BITS).map(([name, bit]) => `<field name="${name}" start="${bit}" end="${bit}"/>`),
    "</flags>",
  ],
  "org.gnu.gdb.i386.sse": [
    ...VECTOR_VIEWS.map(([name, type, count]) => `<vector id="${name}" type="${type}" count="${count}"/>`),
    '<union id="vec128">',
    ...VECTOR_VIEWS.map(([name]) => `<field name="${name}" type="${name}"/>`),
    '<field name="uint128" type="uint128"/>',
    "</union>",
  ],
};

/** GDB's manual, "Target Descriptions". */
export function targetDescription(architecture: GdbArchitecture): string {
  const is64Bit = architecture === "x86-64";
  return [
    '<?xml version="1.0"?>',
    '<!DOCTYPE target SYSTEM "gdb-target.dtd">',
    '<target version="1.0">',
    `<architecture>${is64Bit ? "i386:x86-64" : architecture}</architecture>`,
    // Without it, a GDB that has loaded a program of the other width drops the description, and misreads registers.
    `<compatible>${is64Bit ? "i386" : "i386:x86-64"}</compatible>`,
    ...featuresOf(architecture).flatMap(({ name, registers }) => [
      `<feature name="${name}">`,
      ...(TYPES[name] ?? []),
      ...registers.map(describeRegister),
      "</feature>",
    ]),
    "</target>",
  ].join("\n");
}

function describeRegister({ name, size, type, group }: Register): string {
  return `<reg name="${name}" bitsize="${8 * size}" type="${type}"${group ? ` group="${group}"` : ""}/>`;
}
