import { CS, DS, ES, FS, GS, RAX, RCX, RDX, SS } from "../state/architecture.js";
import type { Operand } from "./instruction.js";

/** The part of an instruction that gives an operand. */
export type Source = "reg" | "rm" | "opcode" | "immediate" | "offset" | "fixed";

/** A size in bytes, from the instruction's operand size. */
type Size = (operandSize: number) => number;

export interface OperandCode {
  readonly source: Source;
  /** What it is when it is not in memory; `memory` if it has to be. */
  readonly kind: Operand["kind"];
  readonly size: Size;
  /** Its size in memory, or `undefined` if it cannot be there. For an immediate, the bytes that encode it. */
  readonly memorySize: Size | undefined;
  /** The register or the number of a fixed operand. */
  readonly fixed: number;
}

const SIZES: Record<string, Size> = {
  "": () => 0,
  b: () => 1,
  w: () => 2,
  d: () => 4,
  q: () => 8,
  t: () => 10,
  x: () => 16,
  v: (operandSize) => operandSize,
  y: (operandSize) => Math.max(operandSize, 4),
  z: (operandSize) => Math.min(operandSize, 4),
};

/** A code is one of these letters and then a size. `Rd/Mb` is a doubleword register or a byte of memory. */
const METHODS: Record<string, [source: Source, kind: Operand["kind"], mayBeMemory?: boolean]> = {
  E: ["rm", "register", true],
  G: ["reg", "register"],
  R: ["rm", "register"],
  Z: ["opcode", "register"],
  M: ["rm", "memory", true],
  O: ["offset", "memory", true],
  V: ["reg", "xmm"],
  W: ["rm", "xmm", true],
  U: ["rm", "xmm"],
  P: ["reg", "mmx"],
  Q: ["rm", "mmx", true],
  N: ["rm", "mmx"],
  S: ["reg", "number"],
  C: ["reg", "number"],
  D: ["reg", "number"],
};

function fixed(kind: Operand["kind"], number: number, size: string = ""): OperandCode {
  return { source: "fixed", kind, size: SIZES[size], memorySize: undefined, fixed: number };
}

function immediate(encodedSize: string, size: string): OperandCode {
  return { source: "immediate", kind: "immediate", size: SIZES[size], memorySize: SIZES[encodedSize], fixed: 0 };
}

const NAMED: Record<string, OperandCode> = {
  Ib: immediate("b", "b"),
  Iw: immediate("w", "w"),
  Iv: immediate("v", "v"),
  // These four are sign-extended to the operand size.
  Is: immediate("b", "v"),
  Iz: immediate("z", "v"),
  Jb: immediate("b", "v"),
  Jz: immediate("z", "v"),
  AL: fixed("register", RAX, "b"),
  CL: fixed("register", RCX, "b"),
  DX: fixed("register", RDX, "w"),
  eAX: fixed("register", RAX, "z"),
  rAX: fixed("register", RAX, "v"),
  XMM0: fixed("xmm", 0, "x"),
  1: fixed("number", 1, "b"),
  ES: fixed("number", ES),
  CS: fixed("number", CS),
  SS: fixed("number", SS),
  DS: fixed("number", DS),
  FS: fixed("number", FS),
  GS: fixed("number", GS),
  ST0: fixed("number", 0),
  STi: { source: "rm", kind: "number", size: SIZES[""], memorySize: undefined, fixed: 0 },
};

export function parseOperandCode(code: string): OperandCode {
  if (code in NAMED) return NAMED[code];
  const [, letter, size, otherSize] = /^([A-Z])([a-z]?)(?:\/M([a-z]))?$/.exec(code) ?? [];
  if (!(letter in METHODS && size in SIZES)) throw new SyntaxError(`"${code}" is not an operand code.`);
  const [source, kind, mayBeMemory] = METHODS[letter];
  const memorySize = otherSize ? SIZES[otherSize] : mayBeMemory ? SIZES[size] : undefined;
  return { source, kind, size: SIZES[size], memorySize, fixed: 0 };
}
