import type { Operand } from "../../decoder/instruction.js";
import { row, type Row, type Semantics } from "../../decoder/row.js";
import type { Address } from "../../semantics/guest-access.js";
import type { Operations } from "../../semantics/operations.js";
import { RBP, RSP, SS } from "../../state/architecture.js";
import { i32, type Int } from "../../wasm/value.js";

const LEGACY_REGISTERS = [0, 1, 2, 3, 4, 5, 6, 7];

const push: Semantics = (cpu, source) => cpu.push(cpu.read(source));

function pop(cpu: Operations, destination: Operand): void {
  const [top, above] = [cpu.stackAddress(0), cpu.stackAddress(destination.size)];
  const value = cpu.loadInteger(top, destination.size);
  cpu.setStackPointer(above);
  if (destination.kind !== "memory") return cpu.write(destination, value);
  // The address uses the new stack pointer, but a fault must find the old one.
  const address = cpu.address();
  cpu.setStackPointer(top);
  cpu.storeInteger(address, destination.size, value);
  cpu.setStackPointer(above);
}

function pushAll(cpu: Operations): void {
  const size = cpu.operandSize;
  for (const register of LEGACY_REGISTERS) {
    cpu.storeInteger(cpu.stackAddress(-size * (register + 1)), size, cpu.readRegister(register, size));
  }
  cpu.setStackPointer(cpu.stackAddress(-8 * size));
}

function popAll(cpu: Operations): void {
  const size = cpu.operandSize;
  const values = LEGACY_REGISTERS.map((register) => cpu.loadInteger(cpu.stackAddress(size * (7 - register)), size));
  cpu.setStackPointer(cpu.stackAddress(8 * size));
  for (const register of LEGACY_REGISTERS) if (register !== RSP) cpu.writeRegister(register, size, values[register]);
}

/** The address so many bytes above the frame pointer. */
function frameAddress(cpu: Operations, bytes: Int): Address {
  const frame = cpu.readRegister(RBP, cpu.stackSize);
  return { segment: SS, offset: cpu.let(frame.toI64().add(bytes.toI64Signed()).toSize(cpu.stackSize)) };
}

/** Intel SDM vol. 1, §6.6.1. */
function enter(cpu: Operations, storage: Operand, nesting: Operand): void {
  const size = cpu.operandSize;
  const below = (bytes: Int): Address => cpu.stackAddress(bytes.neg().toI64Signed());
  const level = cpu.let(cpu.read(nesting).and(31));
  const frame = cpu.stackAddress(-size);
  cpu.storeInteger(frame, size, cpu.readRegister(RBP, size));
  cpu.if(level, () => {
    const copied = cpu.variable(i32(size));
    cpu.block((done) =>
      cpu.loop((again) => {
        cpu.goToIf(copied.eq(level.mul(size)), done);
        cpu.storeInteger(below(copied.add(size)), size, cpu.loadInteger(frameAddress(cpu, copied.neg()), size));
        cpu.set(copied, copied.add(size));
        cpu.goTo(again);
      }),
    );
    cpu.storeInteger(below(copied.add(size)), size, frame.offset);
  });
  const top = below(level.add(1).mul(size).add(cpu.read(storage)));
  cpu.memory.probeWrite(top, size);
  cpu.writeRegister(RBP, Math.min(size, cpu.stackSize), frame.offset);
  cpu.setStackPointer(top);
}

function leave(cpu: Operations): void {
  const size = cpu.operandSize;
  const outerFrame = cpu.loadInteger(frameAddress(cpu, i32(0)), size);
  cpu.setStackPointer(frameAddress(cpu, i32(size)));
  cpu.writeRegister(RBP, size, outerFrame);
}

const size64 = "default";

export const stackRows: readonly Row[] = [
  row("push", "50+r", "Zv", push, { size64 }),
  row("push", "68", "Iz", push, { size64 }),
  row("push", "6A", "Is", push, { size64 }),
  row("push", "FF /6", "Ev", push, { size64 }),
  row("pop", "58+r", "Zv", pop, { size64 }),
  row("pop", "8F /0", "Ev", pop, { size64 }),
  row("pusha", "60", "", pushAll, { only: "legacy" }),
  row("popa", "61", "", popAll, { only: "legacy" }),
  row("enter", "C8", "Iw Ib", enter, { size64 }),
  row("leave", "C9", "", leave, { size64 }),
];
