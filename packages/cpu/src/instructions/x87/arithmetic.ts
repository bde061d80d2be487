import { row, type Row } from "../../decoder/row.js";
import * as exact from "../../softfloat/arithmetic.js";
import { roundToIntegral } from "../../softfloat/conversion.js";
import { noteDenormals } from "../../softfloat/exceptions.js";
import { extract, scale } from "../../softfloat/exponent.js";
import { DEFAULT_NAN, isNumber } from "../../softfloat/float.js";
import { partialRemainder, type QuotientRounding } from "../../softfloat/remainder.js";
import type { ExactX87 } from "./exact-x87.js";
import * as fast from "./fast/arithmetic.js";
import * as fastConversion from "./fast/conversion.js";
import type { FastX87 } from "./fast/fast-x87.js";
import { perform } from "./operation.js";
import { MEMORY_FORMS, ST_I, type Source } from "./sources.js";
import { STATUS } from "./words.js";

/** By the reg field of ModR/M. A swapped one has ST(0) as its right operand. */
const OPERATORS = [
  { digit: 0, name: "add", nameIntoSource: "add", operator: "add", isSwapped: false },
  { digit: 1, name: "mul", nameIntoSource: "mul", operator: "multiply", isSwapped: false },
  { digit: 4, name: "sub", nameIntoSource: "subr", operator: "subtract", isSwapped: false },
  { digit: 5, name: "subr", nameIntoSource: "sub", operator: "subtract", isSwapped: true },
  { digit: 6, name: "div", nameIntoSource: "divr", operator: "divide", isSwapped: false },
  { digit: 7, name: "divr", nameIntoSource: "div", operator: "divide", isSwapped: true },
] as const;

function operatorRows({ digit, name, nameIntoSource, operator, isSwapped }: (typeof OPERATORS)[number]): Row[] {
  const order = <Operand>(top: Operand, other: Operand): [Operand, Operand] =>
    isSwapped ? [other, top] : [top, other];
  const form = (mnemonic: string, encoding: string, source: Source, into: "top" | "source", pops: number = 0): Row => {
    const semantics = perform(mnemonic, {
      exact(x87, argument) {
        const result = exact[operator](...order(x87.read(0), source.exact(x87, argument)), x87);
        x87.write(into === "top" ? 0 : Number(argument), result, x87.resultFormat);
        x87.pop(pops);
      },
      fast(x87, argument) {
        const result = fast[operator](x87, ...order(x87.read(0), source.fast(x87, argument)));
        x87.write(into === "top" ? 0 : argument, result);
        x87.pop(pops);
      },
    });
    return row(mnemonic, encoding, source.operandCode, semantics);
  };
  const modRm = (0xc0 + 8 * digit).toString(16).toUpperCase();
  return [
    ...MEMORY_FORMS.map(({ opcode, prefix, source }) => form(prefix + name, `${opcode} /${digit}`, source, "top")),
    form(`f${name}`, `D8 ${modRm}+i`, ST_I, "top"),
    form(`f${nameIntoSource}`, `DC ${modRm}+i`, ST_I, "source"),
    form(`f${nameIntoSource}p`, `DE ${modRm}+i`, ST_I, "source", 1),
  ];
}

const fsqrt = perform("fsqrt", {
  exact: (x87) => x87.write(0, exact.squareRoot(x87.read(0), x87), x87.resultFormat),
  fast: (x87) => x87.write(0, fast.squareRoot(x87, x87.read(0))),
});

const frndint = perform("frndint", {
  exact(x87) {
    const value = x87.read(0);
    noteDenormals(value, value, x87);
    x87.write(0, roundToIntegral(value, x87));
  },
  fast: (x87) => x87.write(0, fastConversion.roundToIntegral(x87, x87.read(0))),
});

/** Where FPREM and FPREM1 report the low three bits of the quotient. */
const QUOTIENT_BITS = [STATUS.C1, STATUS.C3, STATUS.C0];

function reduceExactly(x87: ExactX87, rounding: QuotientRounding): void {
  const { value, quotient } = partialRemainder(x87.read(0), x87.read(1), rounding, x87);
  x87.write(0, value);
  if (!isNumber(value) || x87.isAborted) x87.conditions &= ~STATUS.C2;
  else if (quotient === "partial") x87.conditions = STATUS.C2;
  else x87.conditions = QUOTIENT_BITS.reduce((all, flag, bit) => (quotient & BigInt(1 << bit) ? all | flag : all), 0);
}

function reduceFast(x87: FastX87): void {
  const { value, quotient } = fast.remainder(x87, x87.read(0), x87.read(1));
  x87.write(0, value);
  x87.setConditions(QUOTIENT_BITS.map((flag, bit) => quotient.bit(bit).mul(flag)).reduce((all, flag) => all.or(flag)));
}

const fscale = perform("fscale", {
  exact: (x87) => x87.write(0, scale(x87.read(0), x87.read(1), x87)),
  fast: (x87) => x87.write(0, fast.scale(x87, x87.read(0), x87.read(1))),
});

const fxtract = perform("fxtract", {
  exact(x87) {
    const value = x87.read(0);
    const [exponent, significand] = extract(x87.checkRoom() ? value : DEFAULT_NAN, x87);
    x87.write(0, exponent);
    x87.push(significand);
  },
});

export const arithmeticRows: readonly Row[] = [
  ...OPERATORS.flatMap(operatorRows),
  row("fsqrt", "D9 FA", "", fsqrt),
  row("frndint", "D9 FC", "", frndint),
  row("fprem", "D9 F8", "", perform("fprem", { exact: (x87) => reduceExactly(x87, "toward-zero"), fast: reduceFast })),
  row("fprem1", "D9 F5", "", perform("fprem1", { exact: (x87) => reduceExactly(x87, "nearest") })),
  row("fscale", "D9 FD", "", fscale),
  row("fxtract", "D9 F4", "", fxtract),
];
