import { row, type Row, type Semantics } from "../../decoder/row.js";
import { EXPLICIT_SHIFT, FLAG_POSITIONS, FLAGS } from "../../semantics/flag-word.js";
import { helper } from "../../semantics/helper.js";
import type { Operations } from "../../semantics/operations.js";
import { ARITHMETIC_FLAGS, RAX, RFLAGS, VECTOR } from "../../state/architecture.js";
import { STATE } from "../../state/layout.js";
import { MODE } from "../../state/mode.js";
import { load, U32, U64 } from "../../wasm/memory.js";
import { i32, select, type Int } from "../../wasm/value.js";

const systemFlags = load(U32, STATE.systemFlags);
const cpl = load(U32, STATE.cpl);
const lacksIoPrivilege = cpl.gtU(systemFlags.shrU(12).and(3));

const noticeFlags = helper("noticeFlags", [], "void", (core) => core.noticeFlags());

/** Ends the run of blocks if the engine has something to do about the new flags. */
function noticeIf(cpu: Operations, condition: Int): void {
  const kept = cpu.let(condition);
  cpu.ifUnlikely(kept, () => cpu.call(noticeFlags));
  cpu.leaveIf(kept);
}

/** Sets all of RFLAGS, from a value that does not change. */
export function writeFlags(cpu: Operations, flags: Int): void {
  cpu.flags.forget();
  cpu.store(U32, STATE.systemFlags, flags.and(~ARITHMETIC_FLAGS).or(RFLAGS.ALWAYS_ONE));
  cpu.store(U32, STATE.flagsWord, flags.and(ARITHMETIC_FLAGS).or(ARITHMETIC_FLAGS << EXPLICIT_SHIFT));
}

function setDirection(down: boolean): Semantics {
  return (cpu) => cpu.store(U32, STATE.systemFlags, down ? systemFlags.or(RFLAGS.DF) : systemFlags.and(~RFLAGS.DF));
}

function disableInterrupts(cpu: Operations): void {
  cpu.raiseIf(lacksIoPrivilege, VECTOR.GP);
  cpu.store(U32, STATE.systemFlags, systemFlags.and(~RFLAGS.IF));
}

function enableInterrupts(cpu: Operations): void {
  cpu.raiseIf(lacksIoPrivilege, VECTOR.GP);
  cpu.if(systemFlags.and(RFLAGS.IF).isZero(), () => cpu.store(U64, STATE.shadowedIp, cpu.nextIp()));
  cpu.store(U32, STATE.systemFlags, systemFlags.or(RFLAGS.IF));
  noticeIf(cpu, load(U32, STATE.interruptLine));
}

/** Virtual-8086 code may handle its flags only with an IOPL of 3. */
function checkVirtual8086(cpu: Operations): void {
  if (cpu.mode & MODE.REAL_ADDRESSING) cpu.raiseIf(lacksIoPrivilege, VECTOR.GP);
}

function pushFlags(cpu: Operations): void {
  checkVirtual8086(cpu);
  cpu.push(cpu.flags.all().or(systemFlags.and(~(RFLAGS.VM | RFLAGS.RF))));
}

/** Intel SDM vol. 2B, POPF: flags that the privilege level may not change stay as they are, without a fault. */
function popFlags(cpu: Operations): void {
  checkVirtual8086(cpu);
  const size = cpu.operandSize;
  const popped = cpu.loadInteger(cpu.stackAddress(0), size).toI32();
  cpu.setStackPointer(cpu.stackAddress(size));
  const changeable = i32(RFLAGS.TF | RFLAGS.DF | RFLAGS.NT | (size > 2 ? RFLAGS.AC | RFLAGS.ID : 0))
    .or(select(lacksIoPrivilege, i32(0), i32(RFLAGS.IF)))
    .or(select(cpl, i32(0), i32(RFLAGS.IOPL)));
  const changed = cpu.let(systemFlags.xor(popped).and(changeable));
  writeFlags(cpu, cpu.let(systemFlags.xor(changed).or(popped.and(ARITHMETIC_FLAGS))));
  noticeIf(cpu, changed.and(RFLAGS.TF | RFLAGS.AC).or(load(U32, STATE.interruptLine).and(systemFlags.bit(9))));
}

function storeAhInFlags(cpu: Operations): void {
  const ah = cpu.readRegister(RAX, 1, true);
  cpu.flags.update(
    Object.fromEntries(FLAGS.filter((flag) => flag !== "of").map((flag) => [flag, ah.bit(FLAG_POSITIONS[flag])])),
  );
}

export const flagControlRows: readonly Row[] = [
  row("clc", "F8", "", (cpu) => cpu.flags.update({ cf: 0 })),
  row("stc", "F9", "", (cpu) => cpu.flags.update({ cf: 1 })),
  row("cmc", "F5", "", (cpu) => cpu.flags.update({ cf: cpu.flags.get("cf").isZero() })),
  row("salc", "D6", "", (cpu) => cpu.writeRegister(RAX, 1, cpu.flags.get("cf").neg()), { only: "legacy" }),
  row("lahf", "9F", "", (cpu) => cpu.writeRegister(RAX, 1, cpu.flags.all().or(RFLAGS.ALWAYS_ONE), true)),
  row("sahf", "9E", "", storeAhInFlags),
  row("cld", "FC", "", setDirection(false)),
  row("std", "FD", "", setDirection(true)),
  row("cli", "FA", "", disableInterrupts),
  row("sti", "FB", "", enableInterrupts, { flow: "branch" }),
  row("pushf", "9C", "", pushFlags, { size64: "default" }),
  row("popf", "9D", "", popFlags, { size64: "default", flow: "branch" }),
];
