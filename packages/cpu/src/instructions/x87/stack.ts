import { row, type Row, type Semantics } from "../../decoder/row.js";
import { CONDITION_NAMES } from "../../semantics/conditions.js";
import { DEFAULT_NAN } from "../../softfloat/float.js";
import { SIGN } from "./fast/fast-x87.js";
import { fetchArgument, perform, x87Operation } from "./operation.js";

/* The instructions that move bits among the registers without looking at them. Only a stack fault can stop them. */

const fld = perform("fld", {
  exact: (x87, index) => x87.pushBits(x87.readBits(Number(index))),
  fast: (x87, index) => x87.pushBits(x87.readBits(index)),
});

function fst(pops: number): Semantics {
  return perform("fst", {
    exact(x87, index) {
      x87.writeBits(Number(index), x87.readBits(0));
      x87.pop(pops);
    },
    fast(x87, index) {
      x87.writeBits(index, x87.readBits(0));
      x87.pop(pops);
    },
  });
}

/** This alias of FSTP pops an empty register without a fault. */
const fstpnce = perform("fstpnce", {
  fast(x87, index) {
    x87.code.if(x87.isFilled(0), () => x87.writeBits(index, x87.peekBits(0)));
    x87.pop();
  },
});

const fxch = perform("fxch", {
  exact(x87, index) {
    const [top, other] = [x87.readBits(0), x87.readBits(Number(index))];
    x87.writeBits(0, other);
    x87.writeBits(Number(index), top);
  },
  fast(x87, index) {
    const [top, other] = [x87.readBits(0), x87.readBits(index)];
    x87.writeBits(0, other);
    x87.writeBits(index, top);
  },
});

/** Keeps the bits `kept` of the sign and exponent, and then inverts the bits `inverted`. */
function changeSign(name: string, kept: number, inverted: number): Semantics {
  return perform(name, {
    exact(x87) {
      x87.checkFilled(0);
      x87.write(0, DEFAULT_NAN);
    },
    fast(x87) {
      const { significand, signAndExponent } = x87.readBits(0);
      x87.writeBits(0, { significand, signAndExponent: signAndExponent.and(kept).xor(inverted) });
    },
  });
}

/** An empty register underflows whether or not the condition holds. */
const [moveToTop, keepTop] = [true, false].map((moves) =>
  x87Operation("fcmov", {
    keepsC1: true,
    exact(x87, index) {
      x87.checkFilled(0);
      x87.checkFilled(Number(index));
      x87.write(0, DEFAULT_NAN);
    },
    fast(x87, index) {
      const [top, other] = [x87.readBits(0), x87.readBits(index)];
      x87.writeBits(0, moves ? other : top);
    },
  }),
);

/** @param condition - Its name in Jcc. */
function fcmov(condition: string): Semantics {
  return (cpu, source) => {
    const index = fetchArgument(cpu, source);
    const holds = cpu.flags.condition(CONDITION_NAMES.indexOf(condition));
    cpu.if(
      holds,
      () => cpu.call(moveToTop, index),
      () => cpu.call(keepTop, index),
    );
  };
}

const ffreep = perform("ffreep", {
  fast(x87, index) {
    x87.free(index);
    x87.pop();
  },
});

const fstp = fst(1);

export const stackRows: readonly Row[] = [
  row("fld", "D9 C0+i", "STi", fld),
  row("fst", "DD D0+i", "STi", fst(0)),
  row("fstp", "DD D8+i", "STi", fstp),
  row("fxch", "D9 C8+i", "STi", fxch),
  row("fchs", "D9 E0", "", changeSign("fchs", ~0, SIGN)),
  row("fabs", "D9 E1", "", changeSign("fabs", ~SIGN, 0)),
  row("fcmovb", "DA C0+i", "STi", fcmov("b")),
  row("fcmove", "DA C8+i", "STi", fcmov("e")),
  row("fcmovbe", "DA D0+i", "STi", fcmov("be")),
  row("fcmovu", "DA D8+i", "STi", fcmov("p")),
  row("fcmovnb", "DB C0+i", "STi", fcmov("ae")),
  row("fcmovne", "DB C8+i", "STi", fcmov("ne")),
  row("fcmovnbe", "DB D0+i", "STi", fcmov("a")),
  row("fcmovnu", "DB D8+i", "STi", fcmov("np")),
  row("ffree", "DD C0+i", "STi", perform("ffree", { fast: (x87, index) => x87.free(index) })),
  row("fdecstp", "D9 F6", "", perform("fdecstp", { fast: (x87) => x87.rotate(-1) })),
  row("fincstp", "D9 F7", "", perform("fincstp", { fast: (x87) => x87.rotate(1) })),
  row("fnop", "D9 D0", "", (cpu) => void fetchArgument(cpu, undefined)),
  // Instructions and aliases that the manual leaves out.
  row("ffreep", "DF C0+i", "STi", ffreep),
  row("fstpnce", "D9 D8+i", "STi", fstpnce),
  row("fstp", "DF D0+i", "STi", fstp),
  row("fstp", "DF D8+i", "STi", fstp),
  row("fxch", "DD C8+i", "STi", fxch),
  row("fxch", "DF C8+i", "STi", fxch),
];
