import type { Operand } from "../../decoder/instruction.js";
import { row, type Row } from "../../decoder/row.js";
import type { Operations } from "../../semantics/operations.js";
import { RAX, RBX, RCX, RDX } from "../../state/architecture.js";
import { integerCell, load } from "../../wasm/memory.js";
import { select } from "../../wasm/value.js";

// Processors take turns on one thread and never switch inside an instruction, so each of these is atomic as it is.

function exchange(cpu: Operations, first: Operand, second: Operand): void {
  const [left, right] = [cpu.readForUpdate(first), cpu.read(second)];
  cpu.write(first, right);
  cpu.write(second, left);
}

function exchangeAndAdd(cpu: Operations, destination: Operand, source: Operand): void {
  const [left, right] = [cpu.readForUpdate(destination), cpu.read(source)];
  cpu.write(source, left);
  cpu.write(destination, left.add(right));
  cpu.flags.setAddition(destination.size, left, right);
}

/** Memory is written either way. A register that is not written keeps its upper half. */
function compareAndExchange(cpu: Operations, destination: Operand, source: Operand): void {
  const { size } = destination;
  const [found, replacement, expected] = [
    cpu.readForUpdate(destination),
    cpu.read(source),
    cpu.readRegister(RAX, size),
  ];
  const matches = found.eq(expected);
  if (destination.kind === "memory") cpu.write(destination, select(matches, replacement, found));
  else cpu.if(matches, () => cpu.write(destination, replacement));
  cpu.if(matches.isZero(), () => cpu.writeRegister(RAX, size, found));
  cpu.flags.setSubtraction(size, expected, found);
}

/** CMPXCHG8B, and with REX.W CMPXCHG16B, which must be aligned. */
function compareAndExchangePair(cpu: Operations): void {
  const half = Math.max(cpu.operandSize, 4);
  const cell = integerCell(half);
  const pointer = cpu.memory.beginUpdate(cpu.address(), 2 * half, half === 8);
  const [low, high] = [cpu.let(load(cell, 0, pointer)), cpu.let(load(cell, half, pointer))];
  const matches = cpu.let(low.eq(cpu.readRegister(RAX, half)).and(high.eq(cpu.readRegister(RDX, half))));
  cpu.if(
    matches,
    () => {
      cpu.store(cell, 0, cpu.readRegister(RBX, half), pointer);
      cpu.store(cell, half, cpu.readRegister(RCX, half), pointer);
    },
    () => {
      cpu.writeRegister(RAX, half, low);
      cpu.writeRegister(RDX, half, high);
    },
  );
  cpu.memory.finishUpdate(pointer);
  cpu.flags.update({ zf: matches });
}

const lockable = true;

export const exchangeRows: readonly Row[] = [
  row("xchg", "86", "Eb Gb", exchange, { lockable }),
  row("xchg", "87", "Ev Gv", exchange, { lockable }),
  row("xchg", "90+r", "Zv rAX", exchange),
  row("xadd", "0F C0", "Eb Gb", exchangeAndAdd, { lockable }),
  row("xadd", "0F C1", "Ev Gv", exchangeAndAdd, { lockable }),
  row("cmpxchg", "0F B0", "Eb Gb", compareAndExchange, { lockable }),
  row("cmpxchg", "0F B1", "Ev Gv", compareAndExchange, { lockable }),
  row("cmpxchg8b", "0F C7 /1", "Mq", compareAndExchangePair, { lockable }),
];
