import { row, type Row, type Semantics } from "../../decoder/row.js";
import type { Core } from "../../engine/core.js";
import { helper } from "../../semantics/helper.js";
import { EXTENDED, unpack } from "../../softfloat/format.js";
import type { CpuState } from "../../state/cpu-state.js";
import { STATE } from "../../state/layout.js";
import { MODE } from "../../state/mode.js";
import { i32 } from "../../wasm/value.js";
import { loadExtended } from "./exact-x87.js";
import { viewOf } from "./fx-image.js";
import { requireIdleX87, requireX87 } from "./prologue.js";
import {
  EXTENDED_BYTES,
  initialize,
  loadControlAndStatus,
  REGISTER_SHIFT,
  registerAddress,
  statusWord,
} from "./registers.js";
import { EXCEPTIONS } from "./words.js";

/*
 * The environment is seven fields of two or four bytes; the 16-bit layouts are the low halves of the 32-bit ones.
 * The image of FNSAVE has the eight registers after it. Intel SDM vol. 1, figures 8-9 to 8-12.
 */
const FIELD_COUNT = 7;
/** The upper halves that are reserved read as ones. */
const RESERVED = 0xffff_0000;

const TAG = { VALID: 0, ZERO: 1, SPECIAL: 2, EMPTY: 3 };
const REGISTERS = [0, 1, 2, 3, 4, 5, 6, 7];

function tagOf(state: CpuState, physical: number): number {
  if (!(state.get32(STATE.x87Tags) & (1 << physical))) return TAG.EMPTY;
  const value = unpack(EXTENDED, loadExtended(state, STATE.x87Registers + (physical << REGISTER_SHIFT)));
  return value.kind === "zero" ? TAG.ZERO : value.kind === "finite" && !value.isDenormal ? TAG.VALID : TAG.SPECIAL;
}

function encodeEnvironment(state: CpuState): number[] {
  const tags = REGISTERS.reduce((word, physical) => word | (tagOf(state, physical) << (2 * physical)), 0);
  const words = [state.get32(STATE.x87Control), statusWord(state), tags].map((word) => RESERVED | word);
  const [ip, codeSelector] = [state.get32(STATE.x87Ip), state.get32(STATE.x87CodeSelector)];
  const [data, dataSelector] = [state.get32(STATE.x87DataPointer), state.get32(STATE.x87DataSelector)];
  const opcode = state.get32(STATE.x87Opcode);
  if (!(state.mode & MODE.REAL_ADDRESSING))
    return [...words, ip, (opcode << 16) | codeSelector, data, RESERVED | dataSelector];
  const split = (linear: number, low: number): number[] => [RESERVED | linear, ((linear >>> 16) << 12) | low];
  return [...words, ...split(16 * codeSelector + ip, opcode), ...split(16 * dataSelector + data, 0)];
}

function decodeEnvironment(state: CpuState, [control, status, tags, ip, afterIp, data, afterData]: number[]): void {
  loadControlAndStatus(state, control, status);
  const filled = REGISTERS.filter((physical) => ((tags >> (2 * physical)) & 3) !== TAG.EMPTY);
  state.set32(
    STATE.x87Tags,
    filled.reduce((bits, physical) => bits | (1 << physical), 0),
  );
  const isReal = (state.mode & MODE.REAL_ADDRESSING) !== 0;
  const loadPointer = (offsetField: number, selectorField: number, first: number, second: number): void => {
    state.set64(offsetField, BigInt((isReal ? (first & 0xffff) | ((second >>> 12) << 16) : first) >>> 0));
    state.set32(selectorField, isReal ? 0 : second & 0xffff);
  };
  loadPointer(STATE.x87Ip, STATE.x87CodeSelector, ip, afterIp);
  loadPointer(STATE.x87DataPointer, STATE.x87DataSelector, data, afterData);
  state.set32(STATE.x87Opcode, (isReal ? afterIp : afterIp >> 16) & 0x7ff);
}

/** An environment, and the registers that follow it. */
class Image {
  readonly bytes: Uint8Array;
  private readonly view: DataView;
  private readonly fieldSize: number;
  private readonly registerCount: number;

  constructor(fieldSize: number, registerCount: number) {
    this.bytes = new Uint8Array(imageBytes(fieldSize, registerCount));
    this.view = viewOf(this.bytes);
    this.fieldSize = fieldSize;
    this.registerCount = registerCount;
  }

  fillFrom(state: CpuState): void {
    encodeEnvironment(state).forEach((field, index) => {
      if (this.fieldSize === 2) this.view.setUint16(2 * index, field, true);
      else this.view.setUint32(4 * index, field, true);
    });
    for (let index = 0; index < this.registerCount; index++) {
      const address = registerAddress(state, index);
      this.register(index).set(state.bytes.subarray(address, address + EXTENDED_BYTES));
    }
  }

  loadInto(state: CpuState): void {
    const field = (index: number): number =>
      this.fieldSize === 2 ? this.view.getUint16(2 * index, true) : this.view.getUint32(4 * index, true);
    decodeEnvironment(
      state,
      Array.from({ length: FIELD_COUNT }, (_, index) => field(index)),
    );
    for (let index = 0; index < this.registerCount; index++)
      state.bytes.set(this.register(index), registerAddress(state, index));
  }

  private register(index: number): Uint8Array {
    return this.bytes.subarray(imageBytes(this.fieldSize, index), imageBytes(this.fieldSize, index + 1));
  }
}

function imageBytes(fieldSize: number, registerCount: number): number {
  return FIELD_COUNT * fieldSize + registerCount * EXTENDED_BYTES;
}

function transfer(
  name: string,
  access: "read" | "write",
  registerCount: number,
  run: (core: Core, linear: bigint, image: Image) => void,
): Semantics {
  const transferHelper = helper(name, ["i64", "i32"], "void", (core, linear, fieldSize) =>
    run(core, BigInt.asUintN(64, linear), new Image(fieldSize, registerCount)),
  );
  return (cpu) => {
    if (access === "read") requireIdleX87(cpu);
    else requireX87(cpu);
    const fieldSize = Math.min(cpu.operandSize, 4);
    const address = cpu.address();
    const linear = cpu.memory.linear(address, imageBytes(fieldSize, registerCount), access);
    // The helper knows nothing of the segment, which decides between #GP and #SS for a non-canonical address.
    cpu.memory.direct(address, fieldSize, access);
    cpu.callSystem(transferHelper, linear, i32(fieldSize));
  };
}

function save(name: string, registerCount: number, afterwards: (state: CpuState) => void): Semantics {
  return transfer(name, "write", registerCount, (core, linear, image) => {
    image.fillFrom(core.state);
    core.linear.write(linear, image.bytes);
    afterwards(core.state);
  });
}

function restore(name: string, registerCount: number): Semantics {
  return transfer(name, "read", registerCount, (core, linear, image) => {
    core.linear.read(linear, image.bytes);
    image.loadInto(core.state);
  });
}

function maskAllExceptions(state: CpuState): void {
  loadControlAndStatus(state, state.get32(STATE.x87Control) | EXCEPTIONS, statusWord(state));
}

export const environmentRows: readonly Row[] = [
  row("fnstenv", "D9 /6", "M", save("fnstenv", 0, maskAllExceptions)),
  row("fldenv", "D9 /4", "M", restore("fldenv", 0)),
  row("fnsave", "DD /6", "M", save("fnsave", 8, initialize)),
  row("frstor", "DD /4", "M", restore("frstor", 8)),
];
