import fc from "fast-check";
import { expect, test } from "vitest";
import { loadFlatCode } from "./flat-code.js";

const hex = (byte) => byte.toString(16).padStart(2, "0");
const dword = (value) => Buffer.from(Int32Array.of(value).buffer).toString("hex");
const HALT = "f4";

/** SETcc DL and CMOVcc EDX, EDX. After so many shapes the mode has its loop, with a case for each common one. */
const MANY_SHAPES = Array.from({ length: 16 }, (_, cc) => `0f${hex(0x90 + cc)}c2` + `0f${hex(0x40 + cc)}d2`).join("");
const START = 0x1000;

function loadAfterManyShapes() {
  const machine = loadFlatCode("interpreter", MANY_SHAPES + HALT);
  machine.runFrom(0);
  return machine;
}

test("the interpreter does not go on to a block that has changed since it last went there", () => {
  const { runFrom, patch } = loadAfterManyShapes();
  const far = START + 0x1000;
  patch(START, "e9" + dword(far - START - 5)); // again: jmp far
  // far: add eax, N; dec ecx; jnz again; hlt
  const adding = (step) => "83c0" + hex(step) + "49" + "0f85" + dword(START - far - 10) + HALT;
  for (const step of [1, 5, 7]) {
    patch(far, adding(step));
    expect(runFrom(START, 100)).toBe(100 * step);
  }
});

/** The conditions, by their even numbers, as the Intel SDM gives them in vol. 1, appendix B. */
const CONDITIONS = [
  ({ of }) => of,
  ({ cf }) => cf,
  ({ zf }) => zf,
  ({ cf, zf }) => cf || zf,
  ({ sf }) => sf,
  ({ pf }) => pf,
  ({ sf, of }) => sf !== of,
  ({ zf, sf, of }) => zf || sf !== of,
];

test("each condition agrees with the flags that PUSHF gives, after any kind and size of operation", () => {
  const { runFrom, patch } = loadAfterManyShapes();
  const value = fc.oneof(fc.integer(), fc.constantFrom(0, 1, -1, 0x7f, 0x80, 0x7fff, 0x8000, 2 ** 31 - 1, -(2 ** 31)));
  // ADD, SUB, AND and ADC of EDX and EBX, then INC, SHL and NEG of EDX; each for bytes, and with bit 0 for wider ones.
  const operation = fc.constantFrom(0x00da, 0x28da, 0x20da, 0x10da, 0xfec2, 0xd0e2, 0xf6da);
  const [size, condition] = [fc.constantFrom(1, 2, 4), fc.nat(15)];
  const property = fc.property(value, value, operation, size, condition, (left, right, opcode, bytes, cc) => {
    const sized = (bytes === 2 ? "66" : "") + (opcode | (bytes > 1 ? 0x100 : 0)).toString(16).padStart(4, "0");
    // mov edx, left; mov ebx, right; the operation; pushf; pop eax; setcc bl; shl eax, 8; mov al, bl
    patch(START, `ba${dword(left)}bb${dword(right)}${sized}9c58` + `0f${hex(0x90 + cc)}c3` + "c1e00888d8" + HALT);
    const result = runFrom(START);
    const [cf, pf, zf, sf, of] = [0, 2, 6, 7, 11].map((bit) => (result & (0x100 << bit)) !== 0);
    expect(result & 0xff).toBe(Number(CONDITIONS[cc >> 1]({ cf, pf, zf, sf, of })) ^ (cc & 1));
  });
  fc.assert(property, { seed: 10, numRuns: 2000 });
});
