import { expect, test } from "vitest";
import { forwardSerialOutput } from "./serial-output.js";

test("a guest that outruns the terminal is held, and all of its output arrives in order", async () => {
  let write: (bytes: Uint8Array) => void;
  let pauses = 0;
  const shown: number[] = [];
  const machine = {
    serial: { onOutput: (listener) => void (write = listener) },
    pause: () => (pauses++, () => pauses--),
  };
  const whenShown = forwardSerialOutput(machine, async ({ bytes }) => bytes.forEach((byte) => shown.push(byte)));

  const output = Uint8Array.from({ length: 100_000 }, (_, index) => index % 251);
  for (let at = 0; at < output.length; at += 1000) write(output.subarray(at, at + 1000));
  expect(pauses).toBe(1);
  await whenShown();
  expect(pauses).toBe(0);
  expect(Buffer.from(shown).equals(output)).toBe(true);
});
