import { type Form, parseRow } from "../../src/decoder/opcode-map.js";
import { integerRows } from "../../src/instructions/integer/rows.js";
import { simdRows } from "../../src/instructions/simd/rows.js";
import { x87Rows } from "../../src/instructions/x87/rows.js";
import { ARITHMETIC_FLAGS, RAX, RBX, RCX, RDI, RDX, RFLAGS, RSI } from "../../src/state/architecture.js";
import type { Random } from "../random.js";
import { CODE, WINDOW } from "./address-space.js";
import { describeInstruction } from "./compare.js";
import { encode, type Encoding, existsIn } from "./encoder.js";
import { INT3 } from "./host-cpu.js";
import { aimOperand } from "./inputs.js";
import { Snapshot } from "./snapshot.js";
import { littleEndian } from "./values.js";

/** Out of the reach of operands and of the stack: a pointer that moves on at each use, then the loops' counters. */
export const WALKER = WINDOW + 0x3c0;
const COUNTERS = WALKER + 8;

/** Instructions with implicit addresses or stack effects have statements of their own, and some results are undefined. */
const UNSUITABLE =
  /^(push|pop[af]?$|enter|leave|xlat|bound|cli|sti|clflush|rcp|rsqrt|maskmov|..mxcsr|fx(save|rstor)|f.*(env|save|rstor|sw|cw)|f(sin|cos|p.?tan|2x|yl))/;

/** Some encodings of 0F 0D and of PAUSE differ between vendors. */
const suitable = (rows: typeof integerRows) =>
  rows
    .filter(
      (row) => !/^(0F 0D|F3 90)$/.test(row.encoding) && !row.flow && !row.privileged && !UNSUITABLE.test(row.mnemonic),
    )
    .map(parseRow);
const integers = suitable(integerRows);
const only = (pattern: RegExp) => integers.filter(({ row }) => pattern.test(row.mnemonic));
const flagUsers = [
  integers,
  integers,
  only(/^(cmp|test|add|sub|and|inc|dec)$/),
  only(/^(adc|sbb|set|cmov|rc|lahf|cmc)/),
];

/** Each instruction comes from one of these lists. */
export const MIXES = {
  integer: flagUsers,
  /** Without the undocumented aliases and hints, which QEMU refuses, and CMPXCHG8B, where it can lose CF. */
  common: flagUsers.map((forms) => forms.filter(({ row }) => !/^(F[67] \/1|0F 18|0F C7 \/1)$/.test(row.encoding))),
  sse: [...flagUsers, ...Array<Form[]>(4).fill(suitable(simdRows))],
  x87: [...flagUsers, ...Array<Form[]>(4).fill(suitable(x87Rows))],
};

/** A random program that ends, and never reads a flag that is undefined. */
export class Program {
  readonly code = Buffer.alloc(4096, INT3);
  readonly listing: string[] = [];
  /** The flags that are defined before the instruction at each address. */
  readonly definedFlagsAt = new Map<number, number>();
  readonly entry: number;
  private length = 0;
  private defined = 0;
  private readonly functions: { address: number; defined: number }[] = [];

  constructor(
    private readonly random: Random,
    private readonly bitness: 32 | 64,
    private readonly mix: Form[][],
    turns: number,
  ) {
    for (let count = 0; count < 2; count++) {
      const address = this.here;
      this.defined = 0;
      this.statements(2);
      this.emit([0xc3]);
      this.functions.push({ address, defined: this.defined });
    }
    this.entry = this.here;
    this.defined = ARITHMETIC_FLAGS;
    this.loop(0, turns);
    this.emit([INT3]);
    this.definedFlagsAt.set(this.here, this.defined);
  }

  private get here() {
    return CODE + this.length;
  }

  private emit(bytes: Iterable<number>) {
    const buffer = Buffer.from([...bytes]);
    const { text, changedFlags, undefinedFlags } = describeInstruction(buffer, this.bitness, this.here);
    this.listing.push(`${this.here.toString(16)} ${text}`);
    this.definedFlagsAt.set(this.here, this.defined);
    this.code.set(buffer, this.length);
    this.length += buffer.length;
    // A shift by CL and a repeated comparison may change nothing. A shift past the width leaves CF undefined.
    const isUncertain = /^(s[ah][lr]d?|r[oc][lr]) .*,cl$|^rep/.test(text);
    const isNarrowShift = /^s(hl|al|hr) (byte|word|[a-d][xlh],|[sd]il?,|bpl?,|r\d+[bwl],)/.test(text);
    this.defined =
      (this.defined | (isUncertain ? 0 : changedFlags)) & ~undefinedFlags & ~(isNarrowShift ? RFLAGS.CF : 0);
  }

  private absolute(opcode: number[], register: number, address: number, immediate: Iterable<number> = []) {
    this.emit([...opcode, (register << 3) | 4, 0x25, ...littleEndian(address, 4), ...immediate]);
  }

  private loadConstant(register: number, value: bigint | number) {
    const rex = this.bitness === 64 ? [0x48 | (register >> 3)] : [];
    this.emit([...rex, 0xb8 | (register & 7), ...littleEndian(value, this.bitness / 8)]);
  }

  private branch(opcode: number[], target: number) {
    this.emit([...opcode, ...littleEndian(target - (this.here + opcode.length + 4), 4)]);
  }

  /** @returns A function that makes the branch land at the place reached by then. */
  private branchAhead(opcode: number[]) {
    this.branch(opcode, this.here);
    const [end, line, { defined }] = [this.length, this.listing.length - 1, this];
    return () => {
      this.code.writeInt32LE(this.length - end, end - 4);
      this.listing[line] = this.listing[line].replace(/\S+$/, this.here.toString(16));
      this.defined &= defined;
    };
  }

  private compare() {
    this.emit([0x38 + this.random.below(2), 0xc0 | this.random.below(64)]);
  }

  private condition() {
    for (;;) {
      const opcode = [0x0f, 0x80 + this.random.below(16)];
      const { readFlags } = describeInstruction(Buffer.from([...opcode, 0, 0, 0, 0]), this.bitness);
      if ((readFlags & ~this.defined) === 0) return opcode;
      if (this.random.oneIn(3)) this.compare();
    }
  }

  private statements(depth: number) {
    for (let count = this.random.between(1, depth < 2 ? 12 : 5); count > 0 && this.length < 3000; count--) {
      const kind = depth > 3 ? -1 : this.random.below(depth < 2 ? 20 : 40);
      if (kind === 0 && depth < 3 && this.entry) this.loop(depth, this.random.between(1, 5));
      else if (kind === 1 || kind === 2 || kind === 3) this.conditional(depth);
      else if (kind === 4 && this.functions.length > 0) this.call();
      else if (kind === 5) this.aroundStack(depth);
      else if (kind === 6) this.string();
      else this.instruction();
    }
  }

  private conditional(depth: number) {
    const skip = this.branchAhead(this.condition());
    const before = this.defined;
    this.statements(depth + 1);
    if (this.random.oneIn(2)) return skip();
    const join = this.branchAhead([0xe9]);
    this.defined = before;
    skip();
    this.statements(depth + 1);
    join();
  }

  private loop(depth: number, turns: number) {
    const counter = COUNTERS + 8 * depth;
    this.absolute([0xc7], 0, counter, littleEndian(turns, 4));
    const [top, atTop] = [this.here, this.defined];
    this.statements(depth + 1);
    if (depth === 0) this.statements(1);
    if (atTop & ~this.defined) this.compare();
    if (this.random.oneIn(2)) {
      this.absolute([0xff], 1, counter);
      return this.branch([0x0f, 0x85], top);
    }
    // This way of counting carries all flags into the next turn.
    this.absolute([0x8b], RCX, counter);
    this.emit([0x8d, 0x49, 0xff]);
    this.absolute([0x89], RCX, counter);
    this.emit([0xe3, 5]);
    this.branch([0xe9], top);
  }

  private call() {
    const { address, defined } = this.random.pick(this.functions);
    if (this.random.oneIn(3)) {
      this.loadConstant(RBX, address);
      this.emit([0xff, 0xd3]);
    } else {
      this.branch([0xe8], address);
    }
    this.defined = defined;
  }

  private aroundStack(depth: number) {
    const { defined } = this;
    const register = () => this.random.pick([RAX, RCX, RDX, RBX, RSI, RDI]);
    const savesFlags = defined === ARITHMETIC_FLAGS;
    this.emit([savesFlags ? 0x9c : 0x50 + register()]);
    this.statements(depth + 1);
    this.emit([savesFlags && this.random.oneIn(2) ? 0x9d : 0x58 + register()]);
  }

  private string() {
    const { random } = this;
    for (const register of [RSI, RDI]) this.loadConstant(register, WINDOW + 0x100 + random.below(0x180));
    this.loadConstant(RCX, random.below(20));
    this.emit([...random.pick([[], [0xf3]]), random.pick([0xa4, 0xa5, 0xa6, 0xaa, 0xab, 0xac, 0xaf])]);
  }

  private instruction() {
    const { random, bitness } = this;
    const form = random.pick(random.pick(this.mix));
    if (!existsIn(form, bitness)) return;
    const choices = { bitness, inMemory: random.oneIn(4), operandSize: random.pick([2, 4, 4, 8, 8]), plain: true };
    const encoding = encode(random, form, { ...choices, address: this.here });
    const { text, readFlags } = describeInstruction(encoding.bytes, bitness);
    const { mnemonic, operands } = form.row;
    if (readFlags & ~this.defined || /\b[er]?spl?\b/.test(text)) return;
    if (encoding.operandSize === 2 && /^(sh[lr]d|bswap)/.test(mnemonic)) return;
    if (encoding.addressing && mnemonic.startsWith("bt") && operands[1] === "Gv") return;
    // These mostly fault, which is wanted only now and then.
    if (mnemonic.endsWith("div") && !mnemonic.startsWith("f") && !random.oneIn(4)) return;
    if (encoding.addressing?.fixed !== undefined && encoding.addressing.fixed % 16 !== 0) return;
    if (encoding.addressing && encoding.addressing.fixed === undefined && mnemonic !== "lea") this.aim(encoding);
    this.emit(encoding.bytes);
  }

  private aim(encoding: Encoding) {
    const { random } = this;
    const { base, index, displacement } = encoding.addressing!;
    if (base !== undefined && base < 8 && index === undefined && displacement === 0n) {
      this.absolute([0x8b], base, WALKER);
      this.emit([0x8d, 0x40 | (base << 3) | base, 16]);
      return this.absolute([0x89], base, WALKER);
    }
    const registers = new Snapshot();
    if (index !== undefined) registers.setRegister(index, random.between(-9, 9));
    aimOperand(registers, encoding, WINDOW + 0x40 + 16 * random.below(6));
    for (const register of new Set([base, index]))
      if (register !== undefined) this.loadConstant(register, registers.register(register));
  }
}
