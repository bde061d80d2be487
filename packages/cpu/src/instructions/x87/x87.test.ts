import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterEach, describe, expect, test, vi } from "vitest";
import { hasTools } from "../../../../../test/support/requirements.js";
import { temporaryDirectory } from "../../../../../test/support/temporary.js";
import { createMachine, type Machine, type Tier } from "../../../test/machine.js";
import { CR0, VECTOR } from "../../state/architecture.js";
import { ExactX87 } from "./exact-x87.js";

/* What user mode cannot show, so the host's CPU cannot judge it. The guests here start in real mode. */

const CODE_SEGMENT = 0x1234;
const DATA_SEGMENT = 0x2300;
const DATA = 16 * DATA_SEGMENT;
const HANDLERS = 0x600;
const HLT = 0xf4;

const machines: Partial<Record<Tier, Machine>> = {};

function assemble(source: string) {
  const file = join(temporaryDirectory(), "guest");
  writeFileSync(`${file}.asm`, `bits 16\n${source.replaceAll(";", "\n")}\nhlt`);
  execFileSync("nasm", ["-o", file, `${file}.asm`]);
  return readFileSync(file);
}

/** Runs instructions, with semicolons between them, up to their end or their first exception. */
function run(tier: Tier, source: string, cr0: number = CR0.NE) {
  const { bytes, memory, processor } = (machines[tier] ??= createMachine(tier, { ramBytes: 1 << 20 }));
  processor.reset();
  memory.write(16 * CODE_SEGMENT, assemble(source));
  bytes.fill(0, DATA, DATA + 0x2000);
  bytes.fill(HLT, HANDLERS, HANDLERS + 32);
  for (let vector = 0; vector < 32; vector++) bytes.writeUInt32LE(HANDLERS + vector, 4 * vector);
  const state = processor.getState();
  Object.assign(state.segments.cs, { selector: CODE_SEGMENT, base: BigInt(16 * CODE_SEGMENT) });
  Object.assign(state.segments.ds, { selector: DATA_SEGMENT, base: BigInt(DATA) });
  Object.assign(state.registers, { rip: 0n, rsp: 0x1000n });
  state.control.cr0 = BigInt(CR0.ET | cr0);
  processor.setState(state);
  expect(processor.run(100_000)).toBe("halted");
  const { segments, registers } = processor.getState();
  const faulted = segments.cs.selector === 0;
  const data = bytes.subarray(DATA);
  return {
    fault: faulted ? { vector: Number(registers.rip) - HANDLERS - 1, ip: bytes.readUInt16LE(0x1000 - 6) } : undefined,
    data,
    fields: (at: number, size: number) =>
      Array.from({ length: 7 }, (_, index) => data.readUIntLE(at + size * index, size)),
  };
}

describe.skipIf(!hasTools({ nasm: "nasm" })).each(["interpreter", "translator"] as const)(
  "the x87 in the %s",
  (tier) => {
    afterEach(() => vi.restoreAllMocks());

    test.each([
      ["fld1", CR0.EM, VECTOR.NM],
      ["fld1", CR0.TS, VECTOR.NM],
      ["fnstsw ax", CR0.TS, VECTOR.NM],
      ["fxsave [0]", CR0.TS, VECTOR.NM],
      ["fnsave [0]", CR0.EM, VECTOR.NM],
      ["fwait", CR0.TS | CR0.MP, VECTOR.NM],
      ["fwait", CR0.TS | CR0.EM, undefined],
      ["fxsave [8]", 0, VECTOR.GP],
      ["fxsave [0xff00]", 0, VECTOR.GP],
      ["fld tword [0xfff7]", 0, VECTOR.GP],
      ["mov dword [24], 0x10000; fxrstor [0]", 0, VECTOR.GP],
    ])("%s with CR0 = %i raises %s", (source, cr0, vector) => {
      expect(run(tier, source, cr0).fault?.vector).toBe(vector);
    });

    test("setting CR0.TS stops the very next instruction", () => {
      const { fault } = run(tier, "fninit; smsw ax; or al, 8; lmsw ax; fld1");
      expect(fault).toEqual({ vector: VECTOR.NM, ip: 10 });
    });

    /** Eighteen bytes that leave a division by zero pending. */
    const DIVIDE_BY_ZERO = "fninit; mov word [0], 0x37b; fldcw [0]; fld1; fldz; fdivp";

    test.each(["fwait", "fld1", "fnop", "fldcw [0]", "fldenv [0]"])("an unmasked exception waits for %s", (waiting) => {
      const { fault, data } = run(tier, `${DIVIDE_BY_ZERO}; fnstsw [2]; ${waiting}`);
      expect(fault).toEqual({ vector: VECTOR.MF, ip: 22 });
      expect(data.readUInt16LE(2)).toBe(0xb084);
    });

    test.each(["fnclex", "fninit", "fnstenv [16]", "fnsave [16]"])("%s withdraws a pending exception", (source) => {
      expect(run(tier, `${DIVIDE_BY_ZERO}; ${source}; fwait`).fault).toBeUndefined();
    });

    test("without CR0.NE, vector 16 stays the BIOS's", () => {
      expect(run(tier, `${DIVIDE_BY_ZERO}; fwait`, 0).fault).toBeUndefined();
    });

    /** FLD has the offset 2 and the opcode D9 06. Control instructions do not count as the last one. */
    const LOAD_AND_SAVE = "fninit; fld dword [0x1008]; fnstcw [0]; fnstenv [0x20]; o32 fnstenv [0x40]; fxsave [0x200]";

    test("environments in real mode hold linear addresses", () => {
      const { fields } = run(tier, LOAD_AND_SAVE);
      expect(fields(0x20, 2)).toEqual([0x37f, 0x3800, 0x7fff, 0x2342, 0x1106, 0x4008, 0x2000]);
      expect(fields(0x40, 4)).toEqual([0xffff037f, 0xffff3800, 0xffff7fff, 0xffff2342, 0x1106, 0xffff4008, 0x2000]);
    });

    test("environments in protected mode, and FXSAVE, hold selectors and offsets", () => {
      const { fields, data } = run(tier, LOAD_AND_SAVE, CR0.PE);
      expect(fields(0x20, 2)).toEqual([0x37f, 0x3800, 0x7fff, 2, CODE_SEGMENT, 0x1008, DATA_SEGMENT]);
      expect(fields(0x40, 4).slice(3)).toEqual([2, 0x0106_1234, 0x1008, 0xffff_2300]);
      expect(data.toString("hex", 0x206, 0x218)).toBe("0601" + "0200000034120000" + "0810000000230000");
    });

    test.each([
      ["o16", 0],
      ["o32", 0],
      ["o16", CR0.PE],
      ["o32", CR0.PE],
    ])("FRSTOR with %s and CR0 = %i brings back all that FNSAVE stored", (size, cr0) => {
      const source = `fninit; fldpi; fild word [0x1008]; ${size} fnsave [0]; fld1; ${size} frstor [0]; ${size} fnsave [0x80]`;
      const { data } = run(tier, source, cr0);
      expect(data.readUInt16LE(0)).toBe(0x37f);
      expect(data.toString("hex", 0x80, 0x100)).toBe(data.toString("hex", 0, 0x80));
    });

    test("an FXSAVE image is the same within a page and across two", () => {
      const { data } = run(tier, "fninit; fldpi; fxsave [0xf00]; fninit; fxrstor [0xf00]; fxsave [0]");
      expect(data.toString("hex", 32, 42)).toBe("35c26821a2da0fc90040");
      expect(data.toString("hex", 0xf00, 0x1100)).toBe(data.toString("hex", 0, 0x200));
    });

    test.each([0x07f, 0x27f, 0x37f, 0xf7f])(
      "ordinary arithmetic under the control word %i stays in WebAssembly",
      (control) => {
        const exactRuns = vi.spyOn(ExactX87.prototype, "status", "get");
        const { data } = run(
          tier,
          `fninit; mov word [0], ${control}; fldcw [0]; mov dword [4], 1000
       fild dword [4]; fsqrt; fst dword [8]; fst qword [16]; fadd dword [8]; fmul qword [16]; fld1; fsubp; fldz; fcomip st1
       fidiv dword [4]; fchs; fabs; fld st0; fstp tword [32]; fld tword [32]; fcompp
       mov dword [8], 7; fild dword [4]; fild dword [8]; fxch; fprem; frndint; fistp dword [12]`,
        );
        expect(data.readInt32LE(12)).toBe(1000 % 7);
        expect(exactRuns).not.toHaveBeenCalled();
        run(tier, "fninit; fld1; fldz; fdivp");
        expect(exactRuns).toHaveBeenCalledOnce();
      },
    );
  },
);
