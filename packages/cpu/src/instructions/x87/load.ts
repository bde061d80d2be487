import { row, type Row, type Semantics } from "../../decoder/row.js";
import { LN_2, LOG10_2, LOG2_10, LOG2_E, ONE, PI } from "../../softfloat/constants.js";
import { EXCEPTION } from "../../softfloat/context.js";
import { convert } from "../../softfloat/conversion.js";
import { unpackDecimal } from "../../softfloat/decimal.js";
import { DEFAULT_NAN, type Float } from "../../softfloat/float.js";
import { EXTENDED, pack } from "../../softfloat/format.js";
import { load, U16, U64 } from "../../wasm/memory.js";
import { i32, i64 } from "../../wasm/value.js";
import { loadExtended } from "./exact-x87.js";
import { TOP_BIT } from "./fast/fast-x87.js";
import { perform, x87Operation, type Implementation } from "./operation.js";
import { recordInstruction, requireIdleX87 } from "./prologue.js";
import { SIGN_AND_EXPONENT } from "./registers.js";
import { FLOAT_32, FLOAT_64, INTEGER_16, INTEGER_32, INTEGER_64, ZERO, type Source } from "./sources.js";
import { STAGED } from "./staging.js";

function loadRow(mnemonic: string, encoding: string, source: Source): Row {
  const semantics = perform(mnemonic, {
    exact(x87, argument) {
      // A denormal is loaded even if its exception is unmasked.
      x87.aborting = EXCEPTION.INVALID;
      x87.push(x87.checkRoom() ? convert(source.exact(x87, argument), x87) : DEFAULT_NAN);
    },
    fast: (x87, argument) => x87.push(source.fast(x87, argument)),
  });
  return row(mnemonic, encoding, source.operandCode, semantics);
}

/** An instruction whose operation finds ten bytes of memory at `STAGED.value`. */
function performOnTenBytes(name: string, implementation: Implementation): Semantics {
  const operation = x87Operation(name, implementation);
  return (cpu) => {
    requireIdleX87(cpu);
    const address = cpu.address();
    const low = cpu.loadInteger(address, 8);
    const high = cpu.loadInteger(cpu.advance(address, SIGN_AND_EXPONENT), 2);
    cpu.store(U64, STAGED.value, low);
    cpu.store(U16, STAGED.value + SIGN_AND_EXPONENT, high);
    recordInstruction(cpu, address);
    cpu.call(operation, i64(0));
  };
}

const loadExtendedReal = performOnTenBytes("fld", {
  exact: (x87) => x87.pushBits(loadExtended(x87.state, STAGED.value)),
  fast: (x87) =>
    x87.pushBits({
      significand: load(U64, STAGED.value),
      signAndExponent: load(U16, STAGED.value + SIGN_AND_EXPONENT),
    }),
});

const fbld = performOnTenBytes("fbld", {
  exact: (x87) => x87.push(unpackDecimal(loadExtended(x87.state, STAGED.value))),
});

const fld1 = perform("fld1", {
  exact: (x87) => x87.push(ONE),
  fast: (x87) => x87.pushBits({ significand: i64(TOP_BIT), signAndExponent: i32(EXTENDED.bias) }),
});

/** A constant obeys the rounding control, but does not report that it was rounded. */
function constantRow(mnemonic: string, encoding: string, constant: Float): Row {
  const semantics = perform(mnemonic, {
    exact(x87) {
      const bits = pack(EXTENDED, constant, x87);
      x87.raised = 0;
      x87.roundedUp = false;
      x87.pushBits(bits);
    },
  });
  return row(mnemonic, encoding, "", semantics);
}

export const loadRows: readonly Row[] = [
  loadRow("fld", "D9 /0", FLOAT_32),
  loadRow("fld", "DD /0", FLOAT_64),
  row("fld", "DB /5", "Mt", loadExtendedReal),
  loadRow("fild", "DF /0", INTEGER_16),
  loadRow("fild", "DB /0", INTEGER_32),
  loadRow("fild", "DF /5", INTEGER_64),
  row("fbld", "DF /4", "Mt", fbld),
  row("fld1", "D9 E8", "", fld1),
  constantRow("fldl2t", "D9 E9", LOG2_10),
  constantRow("fldl2e", "D9 EA", LOG2_E),
  constantRow("fldpi", "D9 EB", PI),
  constantRow("fldlg2", "D9 EC", LOG10_2),
  constantRow("fldln2", "D9 ED", LN_2),
  loadRow("fldz", "D9 EE", ZERO),
];
