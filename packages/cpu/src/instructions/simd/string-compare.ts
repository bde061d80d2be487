import type { Operand } from "../../decoder/instruction.js";
import type { Row, RowOptions, Semantics } from "../../decoder/row.js";
import type { Operations } from "../../semantics/operations.js";
import { RAX, RCX, RDX } from "../../state/architecture.js";
import { routine, type Callable } from "../../wasm/callable.js";
import type { FunctionBuilder } from "../../wasm/function-builder.js";
import { i32, select, type Int, type Value } from "../../wasm/value.js";
import {
  broadcast,
  i16x8,
  i8x16,
  shiftBytesRight,
  v128,
  vectorOf,
  type Binary,
  type Lanes,
} from "../../wasm/vector.js";
import { simdRow } from "./simd-row.js";

/*
 * The string compares of SSE4.2: Intel SDM vol. 2B, §4.1. The first operand is called the pattern here and the second
 * the text. Sets of elements are masks with a bit for each, and the elements before a string's end are its valid ones.
 */

/** The fields of the immediate. */
const CONTROL = { FORMAT: 0x03, AGGREGATION: 0x0c, NEGATE: 0x10, ONLY_VALID: 0x20, LAST_OR_EXPANDED: 0x40 };
const AGGREGATION = { EQUAL_ANY: 0x00, RANGES: 0x04, EQUAL_EACH: 0x08, EQUAL_ORDERED: 0x0c };

interface Elements extends Lanes {
  readonly atLeast: Binary;
}

/** By `CONTROL.FORMAT`. */
const FORMATS: readonly Elements[] = [
  { ...i8x16, atLeast: i8x16.geU },
  { ...i16x8, atLeast: i16x8.geU },
  { ...i8x16, atLeast: i8x16.geS },
  { ...i16x8, atLeast: i16x8.geS },
];

const allOf = ({ count }: Lanes): number => (1 << count) - 1;

/** Takes the pattern, its valid elements, the text and its valid elements, and gives the matches in the text. */
type Search = Callable<readonly ["v128", "i32", "v128", "i32"], "i32">;
type Strings = [pattern: Value, validPattern: Int, text: Value, validText: Int];

/** Visits each whole group of `step` valid elements of the pattern, after shifting it down to the first lanes. */
function forEachGroup(code: FunctionBuilder, lanes: Lanes, strings: Strings, step: number, visit: () => void): void {
  const [pattern, validPattern] = strings;
  code.loop((again) =>
    code.if(validPattern.shrU(step - 1), () => {
      visit();
      code.set(pattern, shiftBytesRight(pattern, step * lanes.bytes));
      code.set(validPattern, validPattern.shrU(step));
      code.goTo(again);
    }),
  );
}

/** The elements that equal one of the pattern's, or that lie between those of one of its pairs. */
function findMembers(code: FunctionBuilder, elements: Elements, strings: Strings, inRanges: boolean): Int {
  const [pattern, , text, validText] = strings;
  const [first, second] = [broadcast(elements, pattern, 0), broadcast(elements, pattern, 1)];
  const { atLeast, eq } = elements;
  const members = inRanges ? v128.and(atLeast(text, first), atLeast(second, text)) : eq(text, first);
  const found = code.variable(v128.zero);
  forEachGroup(code, elements, strings, inRanges ? 2 : 1, () => code.set(found, v128.or(found, members)));
  return elements.bitmask(found).and(validText);
}

/** The places where the pattern starts. What would lie past the end of the register counts as equal. */
function findSubstring(code: FunctionBuilder, elements: Elements, strings: Strings): Int {
  const [pattern, , text, validText] = strings;
  const starts = code.variable(i32(allOf(elements)));
  const offset = code.variable(i32(0));
  forEachGroup(code, elements, strings, 1, () => {
    const equal = elements.bitmask(elements.eq(text, broadcast(elements, pattern, 0))).and(validText);
    code.set(starts, starts.and(equal.or(~allOf(elements)).shrS(offset)));
    code.set(offset, offset.add(1));
  });
  return starts;
}

const searches: (Search | undefined)[] = [];

function searchFor(control: number): Search {
  const key = control & (CONTROL.FORMAT | CONTROL.AGGREGATION);
  return (searches[key] ??= routine(`searchString${key}`, ["v128", "i32", "v128", "i32"], "i32", (code, ...strings) => {
    const elements = FORMATS[key & CONTROL.FORMAT];
    const aggregation = key & CONTROL.AGGREGATION;
    if (aggregation === AGGREGATION.EQUAL_ORDERED) code.return(findSubstring(code, elements, strings));
    else code.return(findMembers(code, elements, strings, aggregation === AGGREGATION.RANGES));
  }));
}

function findMatches(cpu: Operations, control: number, ...strings: Strings): Int {
  if ((control & CONTROL.AGGREGATION) !== AGGREGATION.EQUAL_EACH) return cpu.call(searchFor(control), ...strings);
  const [pattern, validPattern, text, validText] = strings;
  const elements = FORMATS[control & CONTROL.FORMAT];
  const equal = elements.bitmask(elements.eq(pattern, text)).and(validPattern.and(validText));
  return equal.or(validPattern.or(validText).xor(allOf(elements)));
}

/** Gives the valid elements of a string. */
type Measure = (cpu: Operations, lanes: Lanes, string: Value, lengthRegister: number) => Int;

const upToZero: Measure = (cpu, lanes, string) => {
  const zeros = cpu.let(lanes.bitmask(lanes.eq(string, v128.zero)));
  return zeros.sub(1).and(zeros.xor(allOf(lanes)));
};

/** The length is the register's absolute value, and stops at the number of elements. */
const byRegister: Measure = (cpu, lanes, _string, lengthRegister) => {
  const signed = cpu.readRegister(lengthRegister, Math.max(cpu.operandSize, 4));
  const length = cpu.let(select(signed.ltS(0), signed.neg(), signed));
  return select(length.ltU(lanes.count), i32(1).shl(length).sub(1), i32(allOf(lanes)));
};

function indexOf({ count }: Lanes, matches: Int, last: boolean): Int {
  return last ? select(matches, matches.clz().xor(31), i32(count)) : matches.or(1 << count).ctz();
}

function expand(lanes: Lanes, mask: Int): Value {
  const repeated = i16x8.splat(mask);
  const spread = lanes.bytes === 1 ? i8x16.shuffle(repeated, repeated, (lane) => lane >> 3) : repeated;
  const ownBit = lanes.constant((lane) => 1 << (lane % 8));
  return lanes.eq(v128.and(spread, ownBit), ownBit);
}

/** The matches go to the fourth operand as a mask, or without one to ECX as an index. */
function compareStrings(measure: Measure): Semantics {
  return (cpu, first, second, { number: control }, mask?: Operand) => {
    const elements = FORMATS[control & CONTROL.FORMAT];
    const all = allOf(elements);
    const text = cpu.readVector(second);
    const pattern = cpu.readVector(first);
    const validPattern = cpu.let(measure(cpu, elements, pattern, RAX));
    const validText = cpu.let(measure(cpu, elements, text, RDX));
    const negated = !(control & CONTROL.NEGATE) ? 0 : control & CONTROL.ONLY_VALID ? validText : all;
    const matches = cpu.let(findMatches(cpu, control, pattern, validPattern, text, validText).xor(negated));
    const lastOrExpanded = (control & CONTROL.LAST_OR_EXPANDED) !== 0;
    if (mask) cpu.writeVector(mask, lastOrExpanded ? expand(elements, matches) : vectorOf(matches));
    else cpu.writeRegister(RCX, 4, indexOf(elements, matches, lastOrExpanded));
    cpu.flags.setOnly({ cf: matches.ne(0), zf: validText.ne(all), sf: validPattern.ne(all), of: matches.and(1) });
  };
}

const OPTIONS: RowOptions = { constantImmediate: true, unaligned: true };

export const stringCompareRows: readonly Row[] = [
  simdRow("pcmpestrm", "66 0F 3A 60", "Vx Wx Ib XMM0", compareStrings(byRegister), OPTIONS),
  simdRow("pcmpestri", "66 0F 3A 61", "Vx Wx Ib", compareStrings(byRegister), OPTIONS),
  simdRow("pcmpistrm", "66 0F 3A 62", "Vx Wx Ib XMM0", compareStrings(upToZero), OPTIONS),
  simdRow("pcmpistri", "66 0F 3A 63", "Vx Wx Ib", compareStrings(upToZero), OPTIONS),
];
