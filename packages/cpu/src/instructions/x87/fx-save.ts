import { row, type Row } from "../../decoder/row.js";
import { helper } from "../../semantics/helper.js";
import type { Operations } from "../../semantics/operations.js";
import { VECTOR } from "../../state/architecture.js";
import type { CpuState } from "../../state/cpu-state.js";
import { RUN } from "../../state/layout.js";
import { Fault } from "../../system/fault.js";
import { i32, type Int } from "../../wasm/value.js";
import { FX_IMAGE_BYTES, readFxImage, setsReservedMxcsrBits, usedBytes, viewOf, writeFxImage } from "./fx-image.js";
import type { FxLayout } from "./fx-image.js";
import { requireX87 } from "./prologue.js";

const ALIGNMENT = 16;
const PAGE_BYTES = 0x1000;

/** Outside 64-bit code, in it, and with REX.W. */
const LAYOUTS: readonly FxLayout[] = [
  { widePointers: false, xmmCount: 8 },
  { widePointers: false, xmmCount: 16 },
  { widePointers: true, xmmCount: 16 },
];

function layoutIndex(cpu: Operations): Int {
  return i32(!cpu.is64Bit ? 0 : cpu.operandSize < 8 ? 1 : 2);
}

/** Every context switch runs these two instructions, so an image within one page of RAM is used where it lies. */
function locateImage(cpu: Operations, access: "read" | "write"): { linear: Int; pointer: Int; isInPlace: Int } {
  requireX87(cpu);
  cpu.flags.commit();
  const address = cpu.address();
  const linear = cpu.memory.linear(address, FX_IMAGE_BYTES, access);
  cpu.raiseIf(linear.toI32().and(ALIGNMENT - 1), VECTOR.GP);
  const pointer = cpu.memory.direct(address, ALIGNMENT, access);
  // Even the bytes that are not used can fault.
  cpu.memory.direct(cpu.advance(address, FX_IMAGE_BYTES - ALIGNMENT), ALIGNMENT, access);
  const offsetInPage = linear.toI32().and(PAGE_BYTES - 1);
  return { linear, pointer, isInPlace: pointer.ne(RUN.bounce).and(offsetInPage.leU(PAGE_BYTES - FX_IMAGE_BYTES)) };
}

const saveInPlace = helper("fxsaveInPlace", ["i32", "i32"], "void", ({ state }, pointer, layout) =>
  writeFxImage(state, state.view, pointer >>> 0, LAYOUTS[layout]),
);

const saveAnywhere = helper("fxsave", ["i64", "i32"], "void", (core, linear, layout) => {
  const image = new Uint8Array(usedBytes(LAYOUTS[layout]));
  writeFxImage(core.state, viewOf(image), 0, LAYOUTS[layout]);
  core.linear.write(BigInt.asUintN(64, linear), image);
});

function fxsave(cpu: Operations): void {
  const { linear, pointer, isInPlace } = locateImage(cpu, "write");
  cpu.if(
    isInPlace,
    () => cpu.call(saveInPlace, pointer, layoutIndex(cpu)),
    () => cpu.callSystem(saveAnywhere, linear, layoutIndex(cpu)),
  );
}

function restore(state: CpuState, image: DataView, start: number, layout: number): void {
  if (setsReservedMxcsrBits(image, start)) throw new Fault(VECTOR.GP);
  readFxImage(state, image, start, LAYOUTS[layout]);
}

const restoreInPlace = helper("fxrstorInPlace", ["i32", "i32"], "void", ({ state }, pointer, layout) =>
  restore(state, state.view, pointer >>> 0, layout),
);

const restoreAnywhere = helper("fxrstor", ["i64", "i32"], "void", (core, linear, layout) => {
  const image = new Uint8Array(usedBytes(LAYOUTS[layout]));
  core.linear.read(BigInt.asUintN(64, linear), image);
  restore(core.state, viewOf(image), 0, layout);
});

function fxrstor(cpu: Operations): void {
  const { linear, pointer, isInPlace } = locateImage(cpu, "read");
  cpu.if(
    isInPlace,
    () => cpu.callSystem(restoreInPlace, pointer, layoutIndex(cpu)),
    () => cpu.callSystem(restoreAnywhere, linear, layoutIndex(cpu)),
  );
}

export const fxSaveRows: readonly Row[] = [
  row("fxsave", "NP 0F AE /0", "M", fxsave),
  row("fxrstor", "NP 0F AE /1", "M", fxrstor),
];
