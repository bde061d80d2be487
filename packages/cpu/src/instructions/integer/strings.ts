import { row, type Row } from "../../decoder/row.js";
import type { Operations } from "../../semantics/operations.js";
import { FS, RAX, RDI, RSI } from "../../state/architecture.js";
import { RUN } from "../../state/layout.js";
import { isSegmented } from "../../state/mode.js";
import { constant, type Int } from "../../wasm/value.js";
import { hex } from "../notation.js";
import { emitString, stringAddress, type StringInstruction } from "./string-loop.js";

type Definition = (cpu: Operations, size: number) => Omit<StringInstruction, "size">;

/** Offsets are linear addresses, so a part that ends with the page of its offset stays inside one page. */
function allowsBulk(cpu: Operations): boolean {
  return !isSegmented(cpu.mode) && cpu.segment < FS;
}

const move: Definition = (cpu, size) => {
  const bulk = (bytes: Int, done: () => void): void => {
    const source = cpu.memory.direct(stringAddress(cpu, RSI), size, "read");
    const target = cpu.memory.direct(stringAddress(cpu, RDI), size, "write");
    // A target just above the source repeats a pattern, which a copy through a buffer would not.
    cpu.if(source.ne(RUN.bounce).and(target.ne(RUN.bounce)).and(target.sub(source).geU(bytes)), () => {
      cpu.copy(target, source, bytes);
      done();
    });
  };
  return {
    indexes: [RSI, RDI],
    element: () => cpu.storeInteger(stringAddress(cpu, RDI), size, cpu.loadInteger(stringAddress(cpu, RSI), size)),
    bulk: allowsBulk(cpu) ? bulk : undefined,
  };
};

const store: Definition = (cpu, size) => {
  const value = cpu.readRegister(RAX, size);
  const bulk = (bytes: Int, done: () => void): void => {
    const target = cpu.memory.direct(stringAddress(cpu, RDI), size, "write");
    const isOneByteRepeated = value.and(0xff).mul(constant(value.type, 0x0101_0101_0101_0101n)).toSize(size).eq(value);
    cpu.if(target.ne(RUN.bounce).and(isOneByteRepeated), () => {
      cpu.fill(target, value.toI32(), bytes);
      done();
    });
  };
  return {
    indexes: [RDI],
    element: () => cpu.storeInteger(stringAddress(cpu, RDI), size, value),
    bulk: allowsBulk(cpu) ? bulk : undefined,
  };
};

const load: Definition = (cpu, size) => ({
  indexes: [RSI],
  element: () => cpu.writeRegister(RAX, size, cpu.loadInteger(stringAddress(cpu, RSI), size)),
});

const compare: Definition = (cpu, size) => ({
  indexes: [RSI, RDI],
  compares: true,
  element: () => {
    const left = cpu.loadInteger(stringAddress(cpu, RSI), size);
    cpu.flags.setSubtraction(size, left, cpu.loadInteger(stringAddress(cpu, RDI), size));
  },
});

const scan: Definition = (cpu, size) => ({
  indexes: [RDI],
  compares: true,
  element: () =>
    cpu.flags.setSubtraction(size, cpu.readRegister(RAX, size), cpu.loadInteger(stringAddress(cpu, RDI), size)),
});

/** The opcode handles bytes, and the one after it elements of the operand size. */
function rows(mnemonic: string, opcode: number, define: Definition): Row[] {
  const emit = (cpu: Operations, size: number): void => emitString(cpu, { size, ...define(cpu, size) });
  return [
    row(`${mnemonic}b`, hex(opcode), "", (cpu) => emit(cpu, 1), { flow: "branch", repeatable: true }),
    row(mnemonic, hex(opcode + 1), "", (cpu) => emit(cpu, cpu.operandSize), { flow: "branch", repeatable: true }),
  ];
}

export const stringRows: readonly Row[] = [
  ...rows("movs", 0xa4, move),
  ...rows("cmps", 0xa6, compare),
  ...rows("stos", 0xaa, store),
  ...rows("lods", 0xac, load),
  ...rows("scas", 0xae, scan),
];
