import type { Row, Semantics } from "../../../decoder/row.js";
import type { Operations } from "../../../semantics/operations.js";
import { EXCEPTION } from "../../../softfloat/context.js";
import { RUN } from "../../../state/layout.js";
import type { FloatLanes } from "../../../wasm/float.js";
import { load, V128 } from "../../../wasm/memory.js";
import { i32, select, type Int, type Value } from "../../../wasm/value.js";
import { v128 } from "../../../wasm/vector.js";
import { combining, CONSTANT_IMMEDIATE, simdRow } from "../simd-row.js";
import { eitherFails } from "./calculate.js";
import { mxcsr, MXCSR, signal } from "./mxcsr.js";
import { inAnyLane, isDenormal, isPlain, merge, quietBits, SD, shapeRows, signsOf, SS, type Shape } from "./shape.js";
import { slowPath, takeSlowPath, type SlowPath } from "./slow-path.js";

/** A signaling comparison is invalid with any NaN, and a quiet one only with a signaling NaN. */
type Kind = "quiet" | "signaling";

function isUnordered({ ne }: FloatLanes, left: Value, right: Value): Value {
  return v128.or(ne(left, left), ne(right, right));
}

/** Raises a comparison's exceptions and applies DAZ. It returns the left operand, and leaves the right in scratch. */
function screening(shape: Shape, kind: Kind): SlowPath {
  return slowPath(`${kind}Compare${shape.suffix}`, (code, left, right, ...site) => {
    const { bits, floats } = shape;
    const isSignaling = (value: Value): Value =>
      v128.and(floats.ne(value, value), bits.eq(v128.and(value, quietBits(shape)), v128.zero));
    const raisedBy = (mask: Value, exception: number): Int => select(inAnyLane(shape, mask), i32(exception), i32(0));

    code.ifUnlikely(mxcsr.and(MXCSR.DENORMALS_ARE_ZERO), () => {
      for (const value of [left, right]) {
        code.set(value, v128.bitSelect(signsOf(shape, value), value, isDenormal(shape, value)));
      }
    });
    const unordered = code.let(isUnordered(floats, left, right));
    const invalid = kind === "signaling" ? unordered : v128.or(isSignaling(left), isSignaling(right));
    const denormal = v128.andNot(v128.or(isDenormal(shape, left), isDenormal(shape, right)), unordered);
    const raised = code.let(raisedBy(invalid, EXCEPTION.INVALID).or(raisedBy(denormal, EXCEPTION.DENORMAL)));
    code.if(raised, () => code.call(signal, raised, ...site));
    code.store(V128, RUN.scratch, right);
    code.return(left);
  });
}

/** The operands in a form that WebAssembly compares as x86 does. Nothing is rounded, so no soft floats are needed. */
function screen(cpu: Operations, shape: Shape, kind: Kind, left: Value, right: Value): [Value, Value] {
  const [first, second] = [cpu.variable(left), cpu.variable(right)];
  const isUnusual = eitherFails(shape, left, right, (value) => isPlain(shape, cpu.let(value)));
  cpu.ifUnlikely(isUnusual, () => {
    cpu.set(first, takeSlowPath(cpu, screening(shape, kind), left, right));
    cpu.set(second, load(V128, RUN.scratch));
  });
  return [first, second];
}

/** The source is the result for two zeros, and if either is a NaN. */
function choose(choice: "pmin" | "pmax"): (shape: Shape) => Semantics {
  return (shape) =>
    combining((destination, source, { cpu }) => {
      const [left, right] = screen(cpu, shape, "signaling", destination, source);
      return merge(shape, destination, shape.floats[choice](right, left));
    });
}

/** By the low two bits of the immediate. The third negates them. */
const PREDICATES: readonly [Kind, (floats: FloatLanes, left: Value, right: Value) => Value][] = [
  ["quiet", ({ eq }, left, right) => eq(left, right)],
  ["signaling", ({ lt }, left, right) => lt(left, right)],
  ["signaling", ({ le }, left, right) => le(left, right)],
  ["quiet", isUnordered],
];

function compareToMask(shape: Shape): Semantics {
  return combining((destination, source, { cpu, immediate }) => {
    const [kind, predicate] = PREDICATES[immediate & 3];
    const holds = predicate(shape.floats, ...screen(cpu, shape, kind, destination, source));
    return merge(shape, destination, immediate & 4 ? v128.not(holds) : holds);
  });
}

function compareToFlags(shape: Shape, kind: Kind): Semantics {
  const { lt, le, ne } = shape.scalar;
  return (cpu, first, second) => {
    const source = cpu.readVector(second);
    const vectors = screen(cpu, shape, kind, cpu.readVector(first), source);
    const [left, right] = vectors.map((vector) => cpu.let(shape.floats.extract(vector, 0)));
    cpu.flags.setOnly({
      cf: le(right, left).isZero(),
      zf: lt(left, right).or(lt(right, left)).isZero(),
      pf: ne(left, left).or(ne(right, right)),
    });
  };
}

export const compareRows: readonly Row[] = [
  shapeRows("min", "0F 5D", choose("pmin")),
  shapeRows("max", "0F 5F", choose("pmax")),
  shapeRows("cmp", "0F C2", compareToMask, CONSTANT_IMMEDIATE),
  simdRow("ucomiss", "NP 0F 2E", "Vx Wd", compareToFlags(SS, "quiet")),
  simdRow("ucomisd", "66 0F 2E", "Vx Wq", compareToFlags(SD, "quiet")),
  simdRow("comiss", "NP 0F 2F", "Vx Wd", compareToFlags(SS, "signaling")),
  simdRow("comisd", "66 0F 2F", "Vx Wq", compareToFlags(SD, "signaling")),
].flat();
