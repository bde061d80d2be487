import { row, type Row } from "../../decoder/row.js";
import { compare, type Ordering } from "../../softfloat/arithmetic.js";
import { load, U32 } from "../../wasm/memory.js";
import { i32, select, type Int } from "../../wasm/value.js";
import { isSmallerInMagnitude } from "./fast/arithmetic.js";
import { SIGN, SPECIAL_EXPONENT, TOP_BIT, type FastX87, type Ordinary } from "./fast/fast-x87.js";
import { perform } from "./operation.js";
import { MEMORY_FORMS, ST_1, ST_I, ZERO, type Source } from "./sources.js";
import { STAGED } from "./staging.js";
import { STATUS } from "./words.js";

const { C0, C1, C2, C3 } = STATUS;

type Kind = "signaling" | "quiet";

/** Intel SDM vol. 1, table 8-6. */
const CONDITIONS: Record<Ordering, number> = { greater: 0, less: C0, equal: C3, unordered: C3 | C2 | C0 };

function compareFast(left: Ordinary, right: Ordinary): Int {
  const signsDiffer = left.sign.ne(right.sign);
  const isSame = left.significand.eq(right.significand).and(left.exponent.eq(right.exponent));
  const isEqual = isSame.and(signsDiffer.isZero().or(left.significand.isZero()));
  const isLess = left.sign.ne(0).xor(select(signsDiffer, i32(0), isSmallerInMagnitude(left, right)));
  return select(isEqual, i32(CONDITIONS.equal), isLess.mul(CONDITIONS.less));
}

/** A comparison that sets the condition codes. */
function fcom(mnemonic: string, encoding: string, source: Source, kind: Kind, pops: number): Row {
  const semantics = perform(mnemonic, {
    exact(x87, argument) {
      x87.conditions = CONDITIONS[compare(x87.read(0), source.exact(x87, argument), kind, x87)];
      x87.pop(pops);
    },
    fast(x87, argument) {
      x87.setConditions(compareFast(x87.read(0), source.fast(x87, argument)));
      x87.pop(pops);
    },
  });
  return row(mnemonic, encoding, source.operandCode, semantics);
}

/** A comparison that sets ZF, PF and CF in place of C3, C2 and C0. */
function fcomi(mnemonic: string, encoding: string, kind: Kind, pops: number): Row {
  const stageOrdering = perform(mnemonic, {
    keepsC1: true,
    exact(x87, index) {
      x87.state.set32(STAGED.ordering, CONDITIONS[compare(x87.read(0), x87.read(Number(index)), kind, x87)]);
      x87.pop(pops);
    },
    fast(x87, index) {
      x87.code.store(U32, STAGED.ordering, compareFast(x87.read(0), x87.read(index)));
      x87.pop(pops);
    },
  });
  return row(mnemonic, encoding, "STi", (cpu, source) => {
    stageOrdering(cpu, source);
    const ordering = cpu.let(load(U32, STAGED.ordering));
    const has = (condition: number): Int => ordering.and(condition).ne(0);
    cpu.flags.setOnly({ zf: has(C3), pf: has(C2), cf: has(C0) });
  });
}

/** Intel SDM vol. 2A, FXAM. */
const CLASS = { unsupported: 0, nan: C0, normal: C2, infinity: C2 | C0, zero: C3, empty: C3 | C0, denormal: C3 | C2 };

function examine(x87: FastX87): void {
  const { significand, signAndExponent } = x87.peekBits(0);
  const exponent = signAndExponent.and(~SIGN);
  const firstThatHolds: [Int, number][] = [
    [x87.isFilled(0).isZero(), CLASS.empty],
    [exponent.isZero().and(significand.isZero()), CLASS.zero],
    [exponent.isZero(), CLASS.denormal],
    [significand.geS(0), CLASS.unsupported],
    [exponent.ne(SPECIAL_EXPONENT), CLASS.normal],
    [significand.eq(TOP_BIT), CLASS.infinity],
  ];
  const found = firstThatHolds.reduceRight(
    (otherwise, [holds, codes]) => select(holds, i32(codes), otherwise),
    i32(CLASS.nan),
  );
  x87.setConditions(found.or(signAndExponent.geU(SIGN).mul(C1)));
}

export const compareRows: readonly Row[] = [
  ...MEMORY_FORMS.flatMap(({ opcode, prefix, source }) => [
    fcom(`${prefix}com`, `${opcode} /2`, source, "signaling", 0),
    fcom(`${prefix}comp`, `${opcode} /3`, source, "signaling", 1),
  ]),
  fcom("fcom", "D8 D0+i", ST_I, "signaling", 0),
  fcom("fcomp", "D8 D8+i", ST_I, "signaling", 1),
  fcom("fcompp", "DE D9", ST_1, "signaling", 2),
  fcom("fucom", "DD E0+i", ST_I, "quiet", 0),
  fcom("fucomp", "DD E8+i", ST_I, "quiet", 1),
  fcom("fucompp", "DA E9", ST_1, "quiet", 2),
  fcom("ftst", "D9 E4", ZERO, "signaling", 0),
  fcomi("fcomi", "DB F0+i", "signaling", 0),
  fcomi("fcomip", "DF F0+i", "signaling", 1),
  fcomi("fucomi", "DB E8+i", "quiet", 0),
  fcomi("fucomip", "DF E8+i", "quiet", 1),
  row("fxam", "D9 E5", "", perform("fxam", { fast: examine })),
  // Aliases that the manual leaves out.
  fcom("fcom", "DC D0+i", ST_I, "signaling", 0),
  fcom("fcomp", "DC D8+i", ST_I, "signaling", 1),
  fcom("fcomp", "DE D0+i", ST_I, "signaling", 1),
];
