import { describe, expect, test, vi } from "vitest";
import { EmulatedCpu } from "../../../../test/host/emulated-cpu.js";
import { blankSnapshot, INT3 } from "../../../../test/host/host-cpu.js";
import { FXSAVE } from "../../../../test/host/snapshot.js";
import { pack, unpack } from "../../../softfloat/format.js";
import { VECTOR } from "../../../state/architecture.js";

vi.mock("../../../softfloat/format.js", { spy: true });

const INEXACT_CLEAR = 0x1f80;
const INEXACT_SET = 0x1fa0;
const FLUSHING = 0x9fe0;

/** Each has XMM0 or RAX as its destination, and XMM1 or RCX as its source. */
const CODE = {
  addsd: "f20f58c1",
  subpd: "660f5cc1",
  mulsd: "f20f59c1",
  divsd: "f20f5ec1",
  sqrtsd: "f20f51c1",
  maxsd: "f20f5fc1",
  ucomisd: "660f2ec1",
  cvtsd2ss: "f20f5ac1",
  cvttsd2si: "f2480f2cc1",
  cvtsi2sd: "f2480f2ac1",
  floorsd: "660f3a0bc109",
};

type Case = [instruction: keyof typeof CODE, left: number, right: number, mxcsr: number];

describe.each(["interpreter", "translator"] as const)("on the %s", (tier) => {
  let cpu: EmulatedCpu | undefined;

  function usesSoftFloats(...[instruction, left, right, mxcsr]: Case) {
    const code = Buffer.alloc(4096, INT3);
    code.write(CODE[instruction], "hex");
    const input = blankSnapshot(64);
    input.fxsave.writeUInt32LE(mxcsr, FXSAVE.mxcsr);
    input.xmm(0).writeDoubleLE(left);
    input.xmm(1).writeDoubleLE(right);
    if (instruction === "cvtsi2sd") input.setRegister(1, right);
    vi.clearAllMocks();
    const [outcome] = (cpu ??= new EmulatedCpu(tier)).run({ code, inputs: [input] });
    expect(outcome.vector).toBe(VECTOR.BP);
    return vi.mocked(pack).mock.calls.length + vi.mocked(unpack).mock.calls.length > 0;
  }

  test.each<Case>([
    ["addsd", 0.1, 0.2, INEXACT_SET],
    ["addsd", 0.1, 0.2, FLUSHING],
    ["addsd", 41, 1, INEXACT_CLEAR],
    ["addsd", Infinity, 1, INEXACT_CLEAR],
    ["subpd", 0.1, 0.1, INEXACT_CLEAR],
    ["mulsd", 1e200, 1e-180, INEXACT_SET],
    ["mulsd", 1103515245, 8_000_001, INEXACT_CLEAR],
    ["mulsd", 0.1, 0, INEXACT_CLEAR],
    ["divsd", 91, 7, INEXACT_CLEAR],
    ["divsd", 0, 7, INEXACT_CLEAR],
    ["sqrtsd", 0, 144, INEXACT_CLEAR],
    ["maxsd", -Infinity, 5e-324, INEXACT_CLEAR],
    ["ucomisd", NaN, 1, INEXACT_CLEAR],
    ["cvtsd2ss", 0, 1.5, INEXACT_CLEAR],
    ["cvttsd2si", 0, -12345, INEXACT_CLEAR],
    ["cvttsd2si", 0, 2.5, INEXACT_SET],
    ["cvtsi2sd", 0, 2 ** 60, INEXACT_CLEAR],
    ["floorsd", 0, 2.5, INEXACT_CLEAR],
  ])("%s of %d and %d with MXCSR %d stays in WebAssembly", (...testCase) => {
    expect(usesSoftFloats(...testCase)).toBe(false);
  });

  test("the first inexact result takes the soft floats", () => {
    expect(usesSoftFloats("divsd", 1, 3, INEXACT_CLEAR)).toBe(true);
  });
});
