import { createHash } from "node:crypto";
import { setImmediate } from "node:timers/promises";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import {
  hasSavcheck,
  inChunks,
  joined,
  managerWith,
  random,
  refusal,
  same,
  savcheck,
  text,
  zeros,
} from "../test/support.js";
import { FINAL_PASS, openSavedState, verifySavedState, type Unit, type UnitWriter, type Vote } from "./index.js";

function recording(name: string, log: string[], votes: Vote[] = []): Unit {
  const note = (event: string) => void log.push(`${name} ${event}`);
  return {
    name,
    version: 1,
    prepareLive: () => note("prepareLive"),
    saveLive: (writer) => note(`saveLive ${writer.pass}`),
    vote: (pass) => votes[pass] ?? "ready",
    prepareSave: () => note("prepareSave"),
    save: () => note("save"),
    saveDone: (error) => note(error ? "saveFailed" : "saveDone"),
    prepareLoad: () => note("prepareLoad"),
    load: (reader) => note(reader.pass === FINAL_PASS ? "load" : `load ${reader.pass}`),
    loadDone: (error) => note(error ? "loadFailed" : "loadDone"),
  };
}

const noise = random(2 ** 20, 1);

function large(megabytes: number, onWrite?: (written: number) => void): Unit {
  return {
    name: "large",
    version: 1,
    streamed: true,
    expectedBytes: megabytes * noise.length,
    async save(writer) {
      for (let i = 1; i <= megabytes; i++) {
        writer.bytes(noise);
        onWrite?.(i * noise.length);
        await writer.drain(i / megabytes);
      }
    },
    async load(reader) {
      while (await reader.prefetch(noise.length)) expect(same(reader.bytes(noise.length), noise)).toBe(true);
    },
  };
}

describe("registration", () => {
  test("keeps the chosen order, and deregisters", async () => {
    const manager = managerWith(recording("b", []));
    const remove = manager.register(recording("gone", []));
    manager.register(recording("a", []), { before: "b" });
    manager.register({ ...recording("b", []), instance: 0xffffffff });
    remove();
    const { units } = await verifySavedState(await manager.saveToBytes());
    expect(units.map(({ name, instance }) => `${name} ${instance}`)).toEqual(["SSM 0", "a 0", "b 0", "b 4294967295"]);
  });

  test.each(["", "x".repeat(48), "grüß", "a\0", "SSM", "taken"])("refuses the name %j", (name) => {
    expect(() => managerWith({ name: "taken", version: 1 }, { name, version: 1 })).toThrow(TypeError);
  });

  test("a first unit of a stream can decide which others there are", async () => {
    const config: Unit = { name: "config", version: 1, save: (writer) => writer.string("disk"), load: () => undefined };
    const reader = await openSavedState(inChunks(await managerWith(config, recording("disk", [])).saveToBytes(), 5));
    const log: string[] = [];
    await managerWith(config, recording((await reader.seek("config"))!.string(), log)).load(reader);
    expect(log).toContain("disk load");
  });
});

describe("callbacks", () => {
  test("run phase by phase", async () => {
    const log: string[] = [];
    const manager = managerWith(recording("a", log), recording("b", log));
    await manager.load(await manager.saveToBytes());
    const phases = ["prepareSave", "save", "saveDone", "prepareLoad", "load", "loadDone"];
    expect(log).toEqual(phases.flatMap((phase) => [`a ${phase}`, `b ${phase}`]));
  });

  test("live passes go on until nobody votes for another", async () => {
    const log: string[] = [];
    const manager = managerWith(recording("a", log, ["done"]), recording("b", log, ["again", "again"]));
    const bytes = await manager.saveToBytes({
      live: { yieldToGuest: setImmediate, pauseGuest: () => void log.push("pause") },
    });
    expect(log.splice(0).join(", ")).toBe(
      "a prepareLive, b prepareLive, a saveLive 0, b saveLive 0, b saveLive 1, b saveLive 2, pause, " +
        "a prepareSave, b prepareSave, a save, b save, a saveDone, b saveDone",
    );
    await manager.load(bytes);
    expect(log.slice(2, -2)).toEqual(["a load 0", "b load 0", "b load 1", "b load 2", "a load", "b load"]);
    if (hasSavcheck) expect(savcheck(bytes).header.flags).toBe(3);
  });

  test("live passes are bounded", async () => {
    const live = { yieldToGuest: () => undefined, pauseGuest: () => undefined, maxPasses: 3 };
    const bytes = await managerWith({ ...recording("a", []), vote: () => "again" }).saveToBytes({ live });
    const { units } = await verifySavedState(bytes);
    expect(units.filter(({ name }) => name === "a").map(({ pass }) => pass)).toEqual([0, 1, 2, FINAL_PASS]);
  });

  test("hear of a failure, if they were prepared", async () => {
    const log: string[] = [];
    const failing = { ...recording("b", log), prepareSave: () => Promise.reject(new Error("Busy")) };
    const error = await refusal(managerWith(recording("a", log), failing, recording("c", log)).saveToBytes());
    expect(error.message).toBe('Busy (unit "b" instance 0).');
    expect(log).toEqual(["a prepareSave", "a saveFailed", "b saveFailed"]);
  });

  test("a unit that is registered during a live save fails it", async () => {
    const manager = managerWith();
    const live = { yieldToGuest: () => undefined, pauseGuest: () => void manager.register(recording("late", [])) };
    await expect(manager.saveToBytes({ live })).rejects.toThrow(/came or went/);
  });

  test.each<(writer: UnitWriter) => void>([
    (writer) => writer.u8(256),
    (writer) => writer.u32(-1),
    (writer) => writer.s16(0.5),
    (writer) => writer.u64(-1n),
    (writer) => writer.s128(1n << 127n),
  ])("a value that does not fit is refused: %s", async (save) => {
    expect((await refusal(managerWith({ name: "a", version: 1, save }).saveToBytes())).code).toBe("SSM_BAD_VALUE");
  });
});

describe("streams", () => {
  test("a slow sink holds the writer back", async () => {
    let taken = 0;
    let lead = 0;
    const manager = managerWith(large(16, (written) => (lead = Math.max(lead, written - taken))));
    await manager.save({ write: (chunk) => setImmediate().then(() => (taken += chunk.length)) });
    expect(lead).toBeLessThan(3 * noise.length);
  });

  test("web streams carry a state, with progress that only rises", async () => {
    const { readable, writable } = new TransformStream<Uint8Array, Uint8Array>();
    const writer = writable.getWriter();
    const fractions: number[] = [];
    const saving = managerWith(large(4)).save(writer, { onProgress: ({ fraction }) => fractions.push(fraction!) });
    await Promise.all([saving.then(() => writer.close()), managerWith(large(4)).load(readable)]);
    expect(fractions).toEqual(fractions.toSorted((a, b) => a - b));
    expect(fractions).toContainEqual(expect.closeTo(0.5, 1));
    expect(fractions.at(-1)).toBe(1);
  });

  test("a sink's error comes through as it is, and the next save is complete", async () => {
    const manager = managerWith(large(4));
    const full = new Error("Full");
    await expect(manager.save({ write: () => Promise.reject(full) })).rejects.toBe(full);
    await manager.load(await manager.saveToBytes());
  });

  test("cancellation does not wait for a stalled peer", async () => {
    const manager = managerWith(large(4));
    const good = await manager.saveToBytes();
    let controller = new AbortController();
    const stall = () => new Promise<never>(() => void setImmediate().then(() => controller.abort()));
    const saving = manager.save({ write: stall }, { signal: controller.signal });
    expect((await refusal(manager.saveToBytes())).code).toBe("SSM_BUSY");
    expect((await refusal(saving)).code).toBe("SSM_CANCELLED");

    controller = new AbortController();
    async function* stalling() {
      yield good.subarray(0, 2_000_000);
      await stall();
    }
    expect((await refusal(manager.load(stalling(), { signal: controller.signal }))).code).toBe("SSM_CANCELLED");
  });
});

test.skipIf(!hasSavcheck)("any mix of data reads back, here and in the independent reader", async () => {
  const length = fc.oneof(fc.nat(40), fc.nat(600), fc.constantFrom(4095, 4096, 4097), fc.nat(12_000));
  const part = fc.oneof(
    length.map(zeros),
    fc.tuple(length, fc.nat(44)).map(([n, start]) => text(n, start)),
    fc.tuple(length, fc.integer({ min: 1 })).map(([n, seed]) => random(n, seed)),
    fc.tuple(length, fc.integer({ min: 1 })).map(([n, seed]) => random(n, seed).map((byte) => byte & 1)),
    fc.tuple(length, fc.integer({ min: 1, max: 9 })).map(([n, period]) => zeros(n).map((_, i) => 1 + (i % period))),
  );
  const item = fc.array(part, { maxLength: 6 }).map((parts) => joined(...parts));
  const contents = fc.sample(fc.array(item, { maxLength: 5 }), { seed: 1, numRuns: 120 });
  const units = contents.map((items, instance): Unit => ({
    name: "mix",
    instance,
    version: 1,
    save: (writer) => items.forEach((bytes) => writer.bytes(bytes)),
    load: (reader) => items.forEach((bytes) => expect(same(reader.bytes(bytes.length), bytes)).toBe(true)),
  }));
  const bytes = await managerWith(...units).saveToBytes();
  await managerWith(...units).load(inChunks(bytes, 1021));
  const hashes = contents.map((items) =>
    createHash("sha256")
      .update(joined(...items))
      .digest("hex"),
  );
  expect(
    savcheck(bytes)
      .units.slice(1)
      .map(({ sha256 }) => sha256),
  ).toEqual(hashes);
});
