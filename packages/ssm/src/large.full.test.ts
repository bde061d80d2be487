import { PassThrough } from "node:stream";
import { expect, test } from "vitest";
import { managerWith, random, same } from "../test/support.js";
import { createRamUnit } from "./guest/index.js";
import { openSavedState, type Unit } from "./index.js";
import { streamSink, streamSource } from "./node/index.js";

const MIB = 2 ** 20;

test("a state of more than 4 GiB streams in bounded memory, and its directory leads past 4 GiB", async () => {
  const noise = random(MIB, 1);
  const megabytes = 4100;
  let peak = 0;
  const large: Unit = {
    name: "large",
    version: 1,
    streamed: true,
    async save(writer) {
      for (let i = 0; i < megabytes; i++) {
        writer.bytes(noise);
        await writer.drain();
        if (i % 16 === 0) peak = Math.max(peak, process.memoryUsage().arrayBuffers);
      }
    },
    async load(reader) {
      const target = new Uint8Array(MIB);
      while (await reader.prefetch(MIB)) reader.bytesInto(target);
      expect([reader.position, same(target, noise)]).toEqual([megabytes * MIB, true]);
    },
  };
  const last: Unit = { name: "last", version: 1, save: (writer) => writer.u32(7), load: (reader) => void reader.u32() };

  const pipe = new PassThrough();
  const sink = streamSink(pipe);
  // The first and the last chunks are all that a seek needs.
  const kept: { offset: number; chunk: Uint8Array }[] = [];
  let size = 0;
  const write = (chunk: Uint8Array) => {
    kept.push({ offset: size, chunk });
    if (kept.length > 3) kept.splice(1, 1);
    size += chunk.length;
    return sink.write(chunk);
  };
  const saving = managerWith(large, last).save({ ...sink, write });
  await Promise.all([saving.then(() => pipe.end()), managerWith(large, last).load(streamSource(pipe))]);
  expect(size).toBeGreaterThan(2 ** 32);
  expect(peak).toBeLessThan(256 * MIB);

  const read = (at: number) => {
    const { offset, chunk } = kept.findLast((entry) => entry.offset <= at)!;
    return chunk.subarray(at - offset);
  };
  expect((await (await openSavedState({ size, read })).seek("last"))?.u32()).toBe(7);
}, 300_000);

test("3 GiB of RAM reads back on both sides of 2 GiB", async () => {
  const [bytes, loaded] = [new Uint8Array(3072 * MIB), new Uint8Array(3072 * MIB)];
  const places = [0, 2 ** 31 - 4096, bytes.length - 8192];
  for (const at of places) bytes.set(random(8192, at + 1), at);
  const state = await managerWith(createRamUnit([{ name: "ram", bytes }])).saveToBytes();
  await managerWith(createRamUnit([{ name: "ram", bytes: loaded, isUntouched: () => true }])).load(state);
  for (const at of places) expect(same(loaded.subarray(at, at + 8192), random(8192, at + 1))).toBe(true);
}, 300_000);
