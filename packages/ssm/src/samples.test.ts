// The sample files were written by VirtualBox's own code.
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { inChunks, joined, managerWith, random, refusal, same, sample, sampleNames } from "../test/support.js";
import { samplePath, samples, text, zeros } from "../test/support.js";
import { extractRam, readScreenshot, refuseVirtualBoxMachine } from "./guest/index.js";
import { FINAL_PASS, openSavedState, verifySavedState, type UnitReader, type UnitWriter } from "./index.js";

const sha256 = (bytes: Uint8Array) => createHash("sha256").update(bytes).digest("hex");
const json = (name: string): unknown => JSON.parse(readFileSync(samplePath(`${name}.json`), "utf8"));
const u32 = (value: number) => new Uint8Array(Uint32Array.of(value).buffer);
const unitOf = async (file: string, name: string, instance?: number) =>
  (await (await openSavedState(sample(file))).seek(name, instance))!;
const rest = (unit: UnitReader) => unit.bytes(unit.available);

const values = {
  ints: [
    ["bool", true],
    ["bool", false],
    ["u8", 0xfe],
    ["s8", -2],
    ["u16", 0xbeef],
    ["s16", -12345],
    ["u32", 0xdeadbeef],
    ["s32", -123456789],
    ["u64", 0xfedcba9876543210n],
    ["s64", -1234567890123456789n],
  ],
  types: [
    ["u128", 0x00112233445566778899aabbccddeeffn],
    ["s128", -2n],
    ["u32", 1],
    ["s32", -3],
    ["guestPointer", 4n],
    ["guestPointer", 5n],
    ["u32", 6],
    ["u64", 7n],
    ["guestAddress", 8n],
    ["guestPointer", 9n],
    ["u32", 10],
    ["guestPointer", 11n],
    ["u16", 12],
    ["u16", 13],
  ],
  strings: ["", "a", "hello, world", "grüß € 😀", text(600, 0), text(5000, 1)].map(
    (value) => ["string", Buffer.from(value).toString()] as const,
  ),
} as const;

describe.skipIf(!samples)("VirtualBox's files", () => {
  test.each(sampleNames)("%s expands to what VirtualBox read back, however the stream is cut", async (name) => {
    const bytes = sample(name);
    for (const source of [
      bytes,
      inChunks(bytes, 7),
      inChunks(bytes, 4099),
      new Blob([bytes]),
      new Blob([bytes]).stream(),
    ]) {
      const reader = await openSavedState(source);
      const units = [];
      for await (const unit of reader.units()) {
        const { name, instance, version, pass, available } = unit;
        units.push({ name, instance, version, pass, length: available, sha256: sha256(rest(unit)) });
      }
      expect(json(name)).toMatchObject({ format: reader.header.format, fileSize: reader.offset, units });
    }
  });

  test.each([
    ["basic", "ints"],
    ["basic", "types"],
    ["basic", "strings"],
    ["v1_2", "ints"],
    ["v1_2", "strings"],
    ["v1_1", "ints"],
    ["v1_1", "strings"],
  ] as const)("the values of %s's %s read back, and are written alike", async (file, name) => {
    const unit = await unitOf(file, name);
    const stored = unit.peek(unit.available);
    for (const [type, value] of values[name]) expect(unit[type]()).toBe(value);
    expect(await unit.prefetch()).toBe(false);

    const save = (writer: UnitWriter) => values[name].forEach(([type, value]) => writer[type](value as never));
    const ours = await openSavedState(await managerWith({ name, version: 1, save }).saveToBytes());
    expect(rest((await ours.seek(name))!)).toEqual(stored);
  });

  test("structs, and values that straddle records", async () => {
    const fields = { a: "u8", b: "u32", c: "u16", d: "u64" } as const;
    const struct = await unitOf("basic", "struct");
    expect(struct.struct(fields)).toEqual({ a: 1, b: 2, c: 3, d: 4n });
    expect(struct.struct(fields, { markers: false })).toEqual({ a: 1, b: 2, c: 3, d: 4n });
    const many = await unitOf("basic", "many");
    expect(many.u8()).toBe(1);
    for (let i = 0; i < 2500; i++) expect(many.u32()).toBe(i);
  });

  test("memory", async () => {
    const partial = [1, 1000, 2048, 3600, 3680, 3700, 3720, 3800, 4000].flatMap((n) => [random(n, n), zeros(4096 - n)]);
    const lengths = [0, 1, 3, 127, 128, 511, 512, 513, 1023, 2047, 2048, 4095, 4097, 8191, 12289];
    const mix = [zeros(8192), text(40000, 0), random(20000, 1), u32(0x12345678)];
    for (const [file, name, parts] of [
      ["pages", "zero", [4096, 12288, 4096, 5000, 1024].map(zeros)],
      ["pages", "text", [text(4096, 0), text(131072, 3)]],
      ["pages", "random", [random(4096, 1), random(65536, 2)]],
      ["pages", "partial", partial],
      ["pages", "odd", lengths.flatMap((n) => [random(n, n + 1), text(n, n)])],
      ["v1_1", "mix", mix],
      ["v1_2", "mix", mix],
    ] as const) {
      const unit = await unitOf(file, name);
      for (const part of parts) expect(same(unit.bytes(part.length), part), name).toBe(true);
      expect(unit.available).toBe(0);
    }
  });

  test.each([
    ["instances", [0xffffffff, 7, 1, 0]],
    ["v1_2", [1, 0]],
  ])("seeks backwards through %s", async (file, instances) => {
    const reader = await openSavedState(sample(file));
    expect(await reader.seek("dev", 99)).toBeUndefined();
    for (const n of instances)
      expect(rest((await reader.seek("dev", n))!)).toEqual(joined(u32(n), random(100, n | 256)));
    expect((await reader.seek("empty"))?.available).toBe(0);
    while (await reader.nextUnit());
    expect(reader.offset).toBe(sample(file).length);
  });

  test("a live file loads pass by pass, and a seek finds the last", async () => {
    const passes: number[] = [];
    const load = (unit: UnitReader) => {
      passes.push(unit.pass);
      const p = unit.pass & 255;
      const expected = p === 2 ? zeros(0) : joined(u32(unit.pass), zeros(4096), text(4096, p), random(4096, p + 1));
      expect(same(rest(unit), expected)).toBe(true);
    };
    await managerWith({ name: "ram", version: 2, load }).load(sample("live"), { skipUnknownUnits: true });
    expect(passes).toEqual([0, 1, 2, 3, FINAL_PASS]);
    expect((await unitOf("live", "liveonly")).u32()).toBe(1);
  });

  test("RAM and the screenshot come out", async () => {
    const guest = json("vm.guest") as { nonZeroRamPages: unknown; screenshots: { sha256: string }[] };
    const pages: unknown[] = [];
    await extractRam(await openSavedState(sample("vm")), (address, page) =>
      pages.push({ address, sha256: sha256(page) }),
    );
    expect(pages).toEqual(guest.nonZeroRamPages);
    const { thumbnail, png } = await readScreenshot(await openSavedState(sample("vm")));
    expect([thumbnail, png].map((image) => sha256(image!.bytes))).toEqual(
      guest.screenshots.map((image) => image.sha256),
    );
    expect(await readScreenshot(await openSavedState(sample("instances")))).toEqual({});
  });

  test("are told from ours", async () => {
    const theirs = await verifySavedState(sample("vm"));
    expect(() => refuseVirtualBoxMachine(theirs.header)).toThrow(/VirtualBox 7\.1\.6 .* units are our own/);
    const ours = await verifySavedState(await managerWith().saveToBytes());
    expect(() => refuseVirtualBoxMachine(ours.header)).not.toThrow();
    expect((await refusal(managerWith().load(sample("vm")))).message).toMatch(/"pgm".*VirtualBox wrote/);
  });

  test.each(["v1_1", "v1_2"])("damage to %s is refused", async (name) => {
    const bytes = sample(name);
    const unprotected = (at: number) => name === "v1_2" && at >= bytes.length - 36 && at < bytes.length - 28;
    for (let at = 0; at < bytes.length; at += at < 200 || at > bytes.length - 140 ? 1 : 97) {
      await refusal(verifySavedState(bytes.subarray(0, at)));
      if (!unprotected(at)) await refusal(verifySavedState(bytes.with(at, bytes[at] ^ (1 << (at % 8)))));
    }
  });
});
