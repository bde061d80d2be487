import { createEngine } from "@vm/cpu";
import fc from "fast-check";
import { expect, test } from "vitest";
import { cpuidOf, withTscRate } from "./cpuid.js";

const leafOf = (entries, leaf: number, subleaf?: number) =>
  entries.find((entry) => entry.leaf === leaf && entry.subleaf === subleaf);

test("the leaves are the translator's, with each processor's APIC ID", () => {
  const entries = cpuidOf(createEngine, 3);
  const { ebx, edx, ecx } = leafOf(entries, 0);
  expect(Buffer.from(Uint32Array.of(ebx, edx, ecx).buffer).toString()).toBe("GenuineIntel");
  expect([leafOf(entries, 1).ebx >>> 24, leafOf(entries, 0xb, 1).edx]).toEqual([3, 3]);
  expect(withTscRate(entries, 1_000_000)).toEqual(entries);
});

test("Linux's arithmetic finds any host's rate in leaf 0x15, to within what NTP can correct", () => {
  const entries = cpuidOf(createEngine, 0);
  const property = fc.property(fc.integer({ min: 800_000, max: 6_000_000 }), (tscKhz) => {
    const { eax, ebx, ecx } = leafOf(withTscRate(entries, tscKhz), 0x15);
    const found = (Math.imul(ecx / 1000, ebx) >>> 0) / eax;
    expect(Math.abs(found / tscKhz - 1)).toBeLessThan(150e-6);
  });
  fc.assert(property, { seed: 1 });
});
