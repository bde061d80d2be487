import { row, type Row } from "../../decoder/row.js";
import type { Address } from "../../semantics/guest-access.js";
import type { Operations } from "../../semantics/operations.js";
import { EXCEPTION, ROUNDING } from "../../softfloat/context.js";
import { toInteger } from "../../softfloat/conversion.js";
import { packDecimal } from "../../softfloat/decimal.js";
import { propagateNan } from "../../softfloat/exceptions.js";
import { DOUBLE, pack, SINGLE, type Format } from "../../softfloat/format.js";
import { STATE } from "../../state/layout.js";
import { integerCell, load, U16, U32, U64 } from "../../wasm/memory.js";
import { i32, i64 } from "../../wasm/value.js";
import { storeExtended, type ExactX87 } from "./exact-x87.js";
import * as fast from "./fast/conversion.js";
import type { FastX87 } from "./fast/fast-x87.js";
import { x87Operation } from "./operation.js";
import { recordInstruction, requireIdleX87 } from "./prologue.js";
import { EXTENDED_BYTES, SIGN_AND_EXPONENT } from "./registers.js";
import { STAGED } from "./staging.js";

/** A kind of destination operand: how ST(0) becomes its bits. */
interface Destination {
  readonly operandCode: string;
  readonly exact: (x87: ExactX87) => bigint;
  /** Leaves the bits at `STAGED.value`. */
  readonly fast?: (x87: FastX87) => void;
}

function float(operandCode: string, format: Format): Destination {
  return {
    operandCode,
    exact(x87) {
      const value = x87.read(0);
      return pack(format, propagateNan(value, value, x87) ?? value, x87);
    },
    fast: (x87) => x87.code.store(U64, STAGED.value, fast.toFloat(x87, format, x87.read(0))),
  };
}

function integer(operandCode: string, size: number, truncates: boolean): Destination {
  return {
    operandCode,
    exact: (x87) => toInteger(x87.read(0), 8 * size, x87, truncates ? ROUNDING.TOWARD_ZERO : x87.rounding),
    fast: (x87) => x87.code.store(U64, STAGED.value, fast.toInteger(x87, x87.read(0), size, truncates)),
  };
}

const EXTENDED_REAL: Destination = {
  operandCode: "Mt",
  exact: (x87) => x87.readBits(0),
  fast(x87) {
    const { significand, signAndExponent } = x87.readBits(0);
    x87.code.store(U64, STAGED.value, significand);
    x87.code.store(U16, STAGED.value + SIGN_AND_EXPONENT, signAndExponent);
  },
};

const DECIMAL: Destination = { operandCode: "Mt", exact: (x87) => packDecimal(x87.read(0), x87) };

function storeStagedValue(cpu: Operations, address: Address, size: number): void {
  if (size !== EXTENDED_BYTES) return cpu.storeInteger(address, size, load(integerCell(size), STAGED.value));
  cpu.memory.probeWrite(address, size);
  storeStagedValue(cpu, address, 8);
  cpu.storeInteger(cpu.advance(address, SIGN_AND_EXPONENT), 2, load(U16, STAGED.value + SIGN_AND_EXPONENT));
}

function pop(cpu: Operations): void {
  const top = cpu.let(load(U32, STATE.x87Top));
  cpu.store(U32, STATE.x87Tags, load(U32, STATE.x87Tags).and(i32(~1).rotl(top)));
  cpu.store(U32, STATE.x87Top, top.add(1).and(7));
}

/** The write to memory can fault, so the conversion before it only stages what it would change. */
function storeRow(mnemonic: string, encoding: string, destination: Destination): Row {
  const stageFast = destination.fast;
  const stage = x87Operation(mnemonic, {
    statusAddress: STAGED.status,
    exact(x87) {
      // Memory cannot take a result with a wrapped exponent.
      x87.aborting |= EXCEPTION.OVERFLOW | EXCEPTION.UNDERFLOW;
      storeExtended(x87.state, STAGED.value, destination.exact(x87));
      x87.state.set32(STAGED.isAborted, Number(x87.isAborted));
    },
    fast:
      stageFast &&
      ((x87): void => {
        stageFast(x87);
        x87.code.store(U32, STAGED.isAborted, 0);
      }),
  });
  return row(mnemonic, encoding, destination.operandCode, (cpu, { size }) => {
    requireIdleX87(cpu);
    const address = cpu.address();
    cpu.call(stage, i64(0));
    const complete = (): void => {
      storeStagedValue(cpu, address, size);
      if (mnemonic.endsWith("p")) pop(cpu);
    };
    // A bad address faults even if nothing is stored.
    cpu.ifUnlikely(load(U32, STAGED.isAborted), () => cpu.memory.probeWrite(address, size), complete);
    cpu.store(U32, STATE.x87Status, load(U32, STAGED.status));
    recordInstruction(cpu, address);
  });
}

export const storeRows: readonly Row[] = [
  storeRow("fst", "D9 /2", float("Md", SINGLE)),
  storeRow("fst", "DD /2", float("Mq", DOUBLE)),
  storeRow("fstp", "D9 /3", float("Md", SINGLE)),
  storeRow("fstp", "DD /3", float("Mq", DOUBLE)),
  storeRow("fstp", "DB /7", EXTENDED_REAL),
  storeRow("fist", "DF /2", integer("Mw", 2, false)),
  storeRow("fist", "DB /2", integer("Md", 4, false)),
  storeRow("fistp", "DF /3", integer("Mw", 2, false)),
  storeRow("fistp", "DB /3", integer("Md", 4, false)),
  storeRow("fistp", "DF /7", integer("Mq", 8, false)),
  storeRow("fisttp", "DF /1", integer("Mw", 2, true)),
  storeRow("fisttp", "DB /1", integer("Md", 4, true)),
  storeRow("fisttp", "DD /1", integer("Mq", 8, true)),
  storeRow("fbstp", "DF /6", DECIMAL),
];
