import { inflateSync } from "node:zlib";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { hasSavcheck, joined, managerWith, random, refusal, same, savcheck, text, zeros } from "../../test/support.js";
import { openSavedState, type UnitWriter } from "../index.js";
import { createRamUnit, createScreenshotUnit, extractRam, readScreenshot, type RamBlock } from "./index.js";

const PAGE = 4096;
const idle = { yieldToGuest: () => undefined, pauseGuest: () => undefined };

async function imageOf(state: Uint8Array) {
  const pages = new Map<number, Uint8Array>();
  const end = await extractRam(await openSavedState(state), (address, bytes) => {
    for (let at = 0; at < bytes.length; at += PAGE) pages.set(address + at, bytes.subarray(at, at + PAGE));
  });
  return { end, pages, pageAt: (address: number) => pages.get(address) ?? zeros(PAGE) };
}

/** A guest that writes or clears a few pages whenever it gets a turn. */
function busyGuest(pageCount: number) {
  const bytes = zeros(pageCount * PAGE);
  bytes.set(text(bytes.length / 2, 0));
  const dirty = zeros(pageCount);
  const guest = { openLogs: 0, seed: 1 };
  const block: RamBlock = {
    name: "ram",
    bytes,
    ranges: [
      { address: 0, offset: 0, size: 100 * PAGE },
      { address: 2 ** 32, offset: 100 * PAGE, size: (pageCount - 100) * PAGE },
    ],
    logDirtyPages() {
      guest.openLogs++;
      const take = () => {
        const taken = dirty.slice();
        dirty.fill(0);
        return taken;
      };
      return { take, close: () => void guest.openLogs-- };
    },
  };
  function run(writes: number) {
    for (let i = 0; i < writes; i++) {
      guest.seed = (guest.seed * 48271) % 0x7fffffff;
      const page = guest.seed % pageCount;
      bytes.fill(guest.seed % 3, page * PAGE, (page + 1) * PAGE);
      dirty[page] = 1;
    }
  }
  return Object.assign(guest, { block, run });
}

describe("the RAM unit", () => {
  test("a live save holds memory as it was at the pause", async () => {
    const guest = busyGuest(1200);
    const rom = { name: "rom", bytes: random(PAGE, 9) };
    let speed = 256;
    const dirtyCounts: number[] = [];
    const onLivePass = ({ dirtyPages }: { dirtyPages: number }) => {
      dirtyCounts.push(dirtyPages);
      speed /= 2;
    };
    const manager = managerWith(createRamUnit([rom, guest.block], { readyPageCount: 40, onLivePass }));
    const state = await manager.saveToBytes({
      live: { yieldToGuest: () => guest.run(speed), pauseGuest: () => guest.run(9) },
    });
    expect(dirtyCounts.length).toBeGreaterThan(2);
    expect(dirtyCounts.at(-1)).toBeLessThanOrEqual(40);
    expect(guest.openLogs).toBe(0);
    if (hasSavcheck) expect(savcheck(state).header.flags).toBe(3);

    for (const filler of [0, 0xaa]) {
      const [loadedRom, loaded] = [zeros(PAGE), zeros(1200 * PAGE).fill(filler)];
      const blocks = [
        { name: "ram", bytes: loaded, isUntouched: () => filler === 0 },
        { name: "rom", bytes: loadedRom },
      ];
      await managerWith(createRamUnit(blocks)).load(state);
      expect(same(loaded, guest.block.bytes) && same(loadedRom, rom.bytes)).toBe(true);
    }
    const image = await imageOf(state);
    const addresses = Array.from({ length: 1200 }, (_, page) =>
      page < 100 ? page * PAGE : 2 ** 32 + (page - 100) * PAGE,
    );
    expect(same(joined(...addresses.map(image.pageAt)), guest.block.bytes)).toBe(true);
    expect(image.end).toBe(2 ** 32 + 1100 * PAGE);
  });

  test("the save after a cancelled one is complete", async () => {
    const guest = busyGuest(1200);
    const manager = managerWith(createRamUnit([guest.block]));
    const controller = new AbortController();
    await refusal(
      manager.saveToBytes({ signal: controller.signal, live: { ...idle, pauseGuest: () => controller.abort() } }),
    );
    expect(guest.openLogs).toBe(0);
    const bytes = zeros(1200 * PAGE);
    await managerWith(createRamUnit([{ name: "ram", bytes }])).load(await manager.saveToBytes());
    expect(same(bytes, guest.block.bytes)).toBe(true);
  });

  test("zero pages cost next to nothing, and an untouched block's are not visited", async () => {
    const state = await managerWith(createRamUnit([{ name: "ram", bytes: zeros(2 ** 26) }])).saveToBytes();
    expect(state.length).toBeLessThan(1024);
    const bytes = zeros(2 ** 26).fill(1, 0, 1);
    await managerWith(createRamUnit([{ name: "ram", bytes, isUntouched: () => true }])).load(state);
    expect(bytes[0]).toBe(1);
  });

  test("other blocks than those saved are refused", async () => {
    const block = (name: string, pages = 1) => ({ name, bytes: zeros(pages * PAGE) });
    const state = await managerWith(createRamUnit([block("ram")])).saveToBytes();
    const load = (...blocks: RamBlock[]) => managerWith(createRamUnit(blocks)).load(state);
    await expect(load(block("ram", 2))).rejects.toThrow(/saved with 4096 bytes and has 8192/);
    await expect(load(block("vram"))).rejects.toThrow(/no memory block "ram"/);
    await expect(load(block("ram"), block("vram"))).rejects.toThrow(/"vram" was not saved/);
  });

  test("a changed layout or run never reaches outside its block", async () => {
    const storage = zeros(4 * PAGE);
    const blocks = [{ name: "ram", bytes: storage.subarray(PAGE, 3 * PAGE).fill(1, PAGE) }];
    const saved = await openSavedState(await managerWith(createRamUnit(blocks)).saveToBytes());
    const data = (await saved.seek("guest-memory"))!.peek(Infinity);
    const property = fc.asyncProperty(fc.nat(40), fc.nat(255), async (at, byte) => {
      const save = (writer: UnitWriter) => writer.bytes(data.with(at, byte));
      const state = await managerWith({ name: "guest-memory", version: 1, save }).saveToBytes();
      const loading = managerWith(createRamUnit(blocks)).load(state);
      await loading.catch((error: { code: string }) => expect(error.code).toMatch(/BAD_VALUE|PAST_END|UNREAD/));
      expect(storage[PAGE - 1] + storage[3 * PAGE]).toBe(0);
    });
    await fc.assert(property, { seed: 1, numRuns: 150 });
  });
});

test.each([11, 13, 14])("later passes of VirtualBox's memory, version %i, replace earlier ones", async (version) => {
  function page(writer: UnitWriter, type: number, address?: number, bytes = zeros(0)) {
    writer.u8(address === undefined ? type : type | 0x80);
    if (address !== undefined) writer.guestAddress(BigInt(address));
    writer.bytes(bytes);
  }
  function saveLive(writer: UnitWriter) {
    writer.bytes(joined(zeros(12), Uint8Array.of(0xff, 0xff)));
    page(writer, 1, PAGE, text(PAGE, 1));
    page(writer, 1, undefined, text(PAGE, 2));
    page(writer, 1, undefined, text(PAGE, 3));
    writer.bytes(Uint8Array.of(0x87, 1, 0, 0, 0, 0, 2, 0xff));
  }
  function save(writer: UnitWriter) {
    const struct = (length: number) => writer.struct({ all: { type: "bytes", length } }, { all: zeros(length) });
    struct(version >= 12 ? 17 : 13);
    struct(version >= 14 ? 45 : 13);
    if (version <= 13) writer.u32(0xffffffff);
    page(writer, 8, PAGE);
    page(writer, 1, undefined, text(PAGE, 9));
    writer.u8(0xff);
  }
  const image = await imageOf(
    await managerWith({ name: "pgm", instance: 1, version, saveLive, save }).saveToBytes({ live: idle }),
  );
  expect(
    same(joined(...[1, 2, 3].map((n) => image.pageAt(n * PAGE))), joined(zeros(PAGE), text(PAGE, 9), text(PAGE, 3))),
  ).toBe(true);
});

test("a screenshot is scaled and stored as VirtualBox's is", async () => {
  const screen = { width: 2048, height: 64, bytes: Buffer.alloc(2048 * 64 * 4, Uint8Array.of(10, 20, 30, 0)) };
  const manager = managerWith(createScreenshotUnit(() => screen));
  const state = await manager.saveToBytes();
  await manager.load(state);
  const { png, thumbnail } = await readScreenshot(await openSavedState(state));
  expect([png?.width, png?.height, thumbnail?.width, thumbnail?.height]).toEqual([1024, 32, 64, 2]);
  expect([...thumbnail!.bytes.subarray(-4)]).toEqual([10, 20, 30, 0]);
  const rows = inflateSync(png!.bytes.subarray(41, -16));
  expect([rows.length, ...rows.subarray(0, 4)]).toEqual([32 * (1 + 3 * 1024), 0, 30, 20, 10]);
  expect(
    await readScreenshot(await openSavedState(await managerWith(createScreenshotUnit(() => undefined)).saveToBytes())),
  ).toEqual({});
});
