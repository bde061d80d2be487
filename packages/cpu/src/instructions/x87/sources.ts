import { fromInteger, type Float } from "../../softfloat/float.js";
import { DOUBLE, SINGLE, unpack, type Format } from "../../softfloat/format.js";
import type { Int } from "../../wasm/value.js";
import type { ExactX87 } from "./exact-x87.js";
import * as fast from "./fast/conversion.js";
import type { FastX87, Ordinary } from "./fast/fast-x87.js";

/** A kind of source operand: how the argument of an operation becomes a value. */
export interface Source {
  readonly operandCode: string;
  readonly exact: (x87: ExactX87, argument: bigint) => Float;
  readonly fast: (x87: FastX87, argument: Int) => Ordinary;
}

function float(operandCode: string, format: Format): Source {
  return {
    operandCode,
    exact: (_x87, bits) => unpack(format, bits),
    fast: (x87, bits) => fast.fromFloat(x87, format, bits),
  };
}

function integer(operandCode: string): Source {
  return { operandCode, exact: (_x87, value) => fromInteger(value), fast: fast.fromInteger };
}

export const ST_I: Source = {
  operandCode: "STi",
  exact: (x87, index) => x87.read(Number(index)),
  fast: (x87, index) => x87.read(index),
};
export const ST_1: Source = { operandCode: "", exact: (x87) => x87.read(1), fast: (x87) => x87.read(1) };
/** An instruction without an operand has the argument zero. */
export const ZERO = integer("");
export const FLOAT_32 = float("Md", SINGLE);
export const FLOAT_64 = float("Mq", DOUBLE);
export const INTEGER_16 = integer("Mw");
export const INTEGER_32 = integer("Md");
export const INTEGER_64 = integer("Mq");

/** The four opcodes whose reg field picks an operation on ST(0) and memory, with the prefix of their mnemonics. */
export const MEMORY_FORMS = [
  { opcode: "D8", prefix: "f", source: FLOAT_32 },
  { opcode: "DA", prefix: "fi", source: INTEGER_32 },
  { opcode: "DC", prefix: "f", source: FLOAT_64 },
  { opcode: "DE", prefix: "fi", source: INTEGER_16 },
] as const;
