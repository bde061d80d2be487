import { deflateSync } from "node:zlib";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { inChunks, joined, managerWith, random, refusal, text, zeros } from "../test/support.js";
import * as layout from "./format/layout.js";
import { legacyHeader, legacyUnitHeader } from "./format/structures.js";
import { openSavedState, verifySavedState, type Unit, type UnitReader } from "./index.js";
import { latin1Bytes } from "./io/bytes.js";
import { crc32 } from "./io/crc32.js";
import { Output } from "./io/output.js";
import { FINAL_PASS } from "./units/unit.js";
import { ContainerWriter } from "./write/container-writer.js";

const data = joined(text(4096, 0), zeros(4096), random(200, 1));
const unit = (name: string, load: Unit["load"], more?: Partial<Unit>): Unit => ({
  name,
  version: 1,
  save: (writer) => writer.bytes(data),
  load,
  ...more,
});
const readAll = (reader: UnitReader) => void reader.bytes(data.length);
const good = await managerWith(unit("first", readAll), unit("second", readAll)).saveToBytes();
const secondData = Buffer.from(good).indexOf("second\0") + 7;
const endMarker = Buffer.from(good).indexOf(layout.END_MAGIC);

/** A file with good checksums around records of the test's making. */
async function withRecords(records: Uint8Array, passes = [FINAL_PASS], live = false) {
  const chunks: Uint8Array[] = [];
  const output = new Output({ write: (chunk) => void chunks.push(chunk) }, undefined);
  const container = new ContainerWriter(output, 1, live);
  for (const pass of passes) {
    container.beginUnit({ name: "made", instance: 0 }, 1, pass);
    output.bytes(records);
    container.endUnit();
  }
  container.finish();
  await output.flush();
  return joined(...chunks);
}

describe("damage", () => {
  test.each([false, true])(
    "a flipped bit in any byte is refused with its unit and offset (streamed: %s)",
    async (streamed) => {
      let sawDamage = false;
      const load = async (reader: UnitReader) => {
        await reader.prefetch(100);
        if (streamed) reader.skip(1);
        await reader.prefetch();
        const bytes = reader.bytes(data.length - reader.position);
        sawDamage ||= Buffer.compare(bytes, data.subarray(-bytes.length)) !== 0;
      };
      const manager = managerWith(unit("first", load, { streamed }), unit("second", load, { streamed }));
      await manager.load(good);
      for (let at = 0; at < good.length; at++) {
        const error = await refusal(manager.load(good.with(at, good[at] ^ (1 << (at % 8)))));
        expect(error.message).toContain(`offset ${error.offset}`);
        if (at >= secondData && at < endMarker) expect(error.message).toContain('unit "second"');
      }
      expect(sawDamage).toBe(false);
    },
  );

  test("a cut at any byte is refused with its unit and offset", async () => {
    for (let at = 0; at < good.length; at++) {
      const error = await refusal(verifySavedState(inChunks(good.subarray(0, at), 300)));
      expect(error).toMatchObject({ code: "SSM_TRUNCATED", offset: at });
      if (at >= secondData && at < endMarker) expect(error.unit).toEqual({ name: "second", instance: 0 });
    }
    const reader = await openSavedState(good.subarray(0, secondData + 9));
    expect(await refusal(reader.seek("first"))).toMatchObject({ code: "SSM_TRUNCATED", unit: { name: "second" } });
  });

  test("a streamed unit that trips over damage reports the checksum", async () => {
    const picky = async (reader: UnitReader) => void ((await reader.prefetch(1)) && reader.fail("Odd value"));
    const manager = managerWith(unit("first", readAll), unit("second", picky, { streamed: true }));
    expect((await refusal(manager.load(good))).code).toBe("SSM_BAD_VALUE");
    const at = endMarker - 20;
    expect((await refusal(manager.load(good.with(at, good[at] ^ 1)))).code).toBe("SSM_BAD_CHECKSUM");
  });

  test.each([
    ["SSM_NOT_A_SAVED_STATE", latin1Bytes("hello")],
    ["SSM_UNSUPPORTED_FORMAT", latin1Bytes(layout.fileMagic("3.0"))],
    ["SSM_MALFORMED", joined(good, zeros(1))],
  ])("%s", async (code, bytes) => expect((await refusal(verifySavedState(bytes))).code).toBe(code));

  test.each([
    ["SSM_UNKNOWN_UNIT", unit("other", readAll)],
    ["SSM_UNIT_TOO_NEW", unit("second", readAll, { version: 0 })],
    ["SSM_UNIT_TOO_OLD", unit("second", readAll, { version: 3, oldestVersion: 2 })],
    ["SSM_UNREAD_DATA", unit("second", (reader) => reader.skip(data.length - 1))],
    ["SSM_READ_PAST_END", unit("second", (reader) => void reader.bytes(2 ** 40))],
    ["SSM_BAD_VALUE", unit("second", (reader) => void reader.string())],
    ["SSM_UNIT_FAILED", unit("second", () => Promise.reject(new Error("No")))],
  ])("%s names the unit", async (code, second) => {
    const error = await refusal(managerWith(unit("first", readAll), second).load(good));
    expect(error).toMatchObject({ code, unit: { name: "second", instance: 0 } });
  });

  test("a unit that the file lacks is named, unless it is optional", async () => {
    const load = (optional: boolean) =>
      managerWith(unit("first", readAll), unit("second", readAll), unit("third", readAll, { optional })).load(good);
    expect(await refusal(load(false))).toMatchObject({ code: "SSM_MISSING_UNIT", unit: { name: "third" } });
    await load(true);
  });
});

describe("records with good checksums", () => {
  test.each([
    ["a length longer than needed", [0x92, 0xe0, 0x80, 0x81, 7], 1],
    ["a clear important bit", [0x82, 1, 7], 1],
    ["an empty record, then a KiB of zeros", [0x92, 0, 0x94, 1, 1], 1024],
    ["a raw record of a four-byte length", [0x92, 0xf0, 0x90, 0x80, 0x80, ...zeros(0x10000)], 0x10000],
  ])("accepts %s", async (_, records, length) => {
    expect((await verifySavedState(await withRecords(Uint8Array.from(records)))).units[0].length).toBe(length);
  });

  test.each([
    ["a four-byte length longer than needed", [0x92, 0xf0, 0x80, 0x80, 0x81, 7]],
    ["a length of 2 GiB", [0x92, 0xfd, 0xbf, 0xbf, 0xbf, 0xbf, 0xbf]],
    ["a named record", [0x95, 1, 0]],
    ["5 KiB of zeros", [0x94, 1, 5]],
    ["a match before the block", [0x93, 3, 1, 0x20, 0]],
    ["a block that is too short", [0x93, 3, 1, 0, 7]],
  ])("refuses %s", async (_, records) => {
    expect((await refusal(verifySavedState(await withRecords(Uint8Array.from(records))))).unit?.name).toBe("made");
  });

  test.each([
    [[FINAL_PASS, FINAL_PASS], false, /twice/],
    [[0, FINAL_PASS], false, /ordinary save/],
    [[1, 0], true, /later pass/],
  ])("refuses the passes %j", async (passes, live, message) => {
    await expect(verifySavedState(await withRecords(zeros(0), passes, live))).rejects.toThrow(message);
  });

  test("a small file cannot expand into a large allocation", async () => {
    const bomb = await withRecords(Buffer.alloc(3 * 70_000, Uint8Array.of(0x94, 1, 4)));
    expect((await refusal(managerWith(unit("made", readAll)).load(bomb))).code).toBe("SSM_UNIT_TOO_LARGE");
  });

  test("arbitrary records are read or refused, never anything else", async () => {
    const byte = fc.oneof(fc.constantFrom(0x91, 0x92, 0x93, 0x94, 0, 1, 4, 14, 0xe0, 0xff), fc.nat(255));
    const property = fc.asyncProperty(fc.array(byte, { maxLength: 40 }), async (records) => {
      const outcome = verifySavedState(await withRecords(Uint8Array.from(records)));
      await outcome.catch((error: Error) => expect(error.name).toBe("SavedStateError"));
    });
    await fc.assert(property, { seed: 1, numRuns: 300 });
  });
});

describe("format 1.1", () => {
  function legacyFile(stored: Uint8Array) {
    const header = { magic: layout.UNIT_MAGIC, unitBytes: 30 + stored.length, version: 1, nameBytes: 2 };
    const end = legacyUnitHeader.encode({ magic: layout.END_MAGIC, unitBytes: 28 });
    const body = joined(zeros(20), legacyUnitHeader.encode(header), latin1Bytes("x\0"), stored, end);
    const head = legacyHeader.encode({ fileSize: 44 + body.length, crc: crc32(body.subarray(0, -20)) });
    return joined(latin1Bytes(layout.fileMagic("1.1")), head, body);
  }
  const payload = joined(random(3000, 5), text(70_000, 0));

  test.each([
    ["stored", joined(Uint8Array.of(2), payload)],
    ["zlib", joined(Uint8Array.of(3), deflateSync(payload))],
  ])("reads %s data", async (_, stored) => {
    const reader = await openSavedState(inChunks(legacyFile(stored), 100));
    const found = (await reader.seek("x"))!;
    expect(Buffer.compare(found.peek(Infinity), payload)).toBe(0);
    found.setGuestPointerSize(4);
    expect(found.guestPointer()).toBe(BigInt(Buffer.from(payload).readUInt32LE()));
    expect(await reader.nextUnit()).toBeUndefined();
  });

  test("refuses a broken zlib stream", async () => {
    const cut = joined(Uint8Array.of(3), deflateSync(payload).subarray(0, 2000));
    expect(await refusal(verifySavedState(legacyFile(cut)))).toMatchObject({
      code: "SSM_MALFORMED",
      unit: { name: "x" },
    });
  });
});
