import { expect, test } from "vitest";
import { runApp } from "../../../../test/support/index.js";

test("--stats tells on standard error where the time went, and leaves the guest's output alone", async () => {
  const run = (...flags) => runApp("vm-headless", ["--guest", "demo", ...flags], { input: "" });
  const [plain, { status, stdout, stderr }] = [await run(), await run("--stats")];
  expect([status, stdout]).toEqual([0, plain.stdout]);
  const shares = new Map([...stderr.matchAll(/^ {2}(.+?) +[\d.]+ s +([\d.]+)%$/gm)].map(([, name, n]) => [name, +n]));
  expect([...shares.values()].reduce((sum, share) => sum + share)).toBeCloseTo(100, 0);
  expect(shares.get("compiling")).toBeGreaterThan(0);
  expect(stderr).toMatch(/^ {2}tlbMisses +[1-9][\d,]*$/m);
});
