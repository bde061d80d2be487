import { expect, test } from "vitest";
import { EscapeKeys } from "./escape-keys.js";

test.each([
  [["ax"], "ax", false],
  [["a\x01", "xb"], "a", true],
  [["\x01X"], "", true],
  [["\x01\x01x"], "\x01x", false],
  [["\x01", "e"], "\x01e", false],
])("typing %j sends %j", (typed, sent, quits) => {
  const keys = new EscapeKeys();
  const steps = typed.map((text) => keys.filter(Buffer.from(text)));
  expect([Buffer.concat(steps.map(({ forGuest }) => forGuest)).toString(), steps.at(-1).quit]).toEqual([sent, quits]);
});
