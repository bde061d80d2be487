import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { savedCopy, words } from "../../../xen/src/test-support.js";
import { XenSoundFrontend } from "../index.js";
import { BACK, connectCard, createCard, DAT, FRONT, MS, settle, sound } from "../test-support.js";

const [INITIALISING, INIT_WAIT, INITIALISED, CONNECTED, CLOSING, CLOSED, RECONFIGURING] = [1, 2, 3, 4, 5, 6, 7];
const [OPEN, READ, WRITE, SET_VOLUME, GET_VOLUME, TRIGGER] = [0, 2, 3, 4, 5, 8];

/** An open request for 48 kHz, S16_LE and two channels. */
const openRequest = (bufferBytes, directory) => words(48_000, 2 | (2 << 8), bufferBytes, directory);

describe.each([
  { dialect: "final", stream: `${FRONT}/0/0`, invalid: -22, fault: -14, unknown: -95, slots: 32 },
  { dialect: "draft-v15", stream: `${FRONT}/device/0/stream/0`, invalid: -1, fault: -1, unknown: -2, slots: 64 },
])("in the $dialect dialect", ({ dialect, stream, invalid, fault, unknown, slots }) => {
  const statusOf = async (from, ...request) => (await from.request(...request)).status;

  function directoryOf(link, references, next = () => 0) {
    const page = link.grantPage();
    page.bytes.set(words(next(page.reference), ...references));
    return page.reference;
  }

  test("the halves connect, close and connect again", async () => {
    const { frontend, states, playback, audio, pass } = await connectCard({ dialect });
    expect(states()).toEqual([CONNECTED, CONNECTED]);
    await playback.open(DAT);
    await playback.write(sound(400));
    await playback.request(TRIGGER);
    await pass(20);
    expect(audio.streams()).toHaveLength(1);
    await frontend.close();
    await settle();
    expect([states(), audio.streams()]).toEqual([[CLOSED, CLOSED], []]);
    await expect(playback.request(OPEN)).rejects.toMatchObject({ code: "XEN_SOUND_DISCONNECTED" });
    await (await frontend.connect()).streams[0].open(DAT);
  });

  test("the frontend recovers from a backend that ends, once its streams are closed", async () => {
    const { frontend, backend, createBackend, states, capture } = await connectCard({ dialect });
    await capture.open(DAT);
    await capture.request(TRIGGER);
    const reading = capture.read(19_200);
    await settle();
    backend.close();
    await expect(reading).rejects.toMatchObject({ code: "XEN_SOUND_DISCONNECTED" });
    expect(states()).toEqual([RECONFIGURING, CLOSED]);
    await capture.close();
    expect(states()).toEqual([INITIALISING, CLOSED]);
    await expect(frontend.connect({ signal: AbortSignal.abort("tired") })).rejects.toBe("tired");
    const connecting = frontend.connect();
    createBackend();
    await (await connecting).streams[0].open(DAT);
  });

  test("the backend takes a frontend that starts over", async () => {
    const { link, states } = await connectCard({ dialect });
    const { streams } = await new XenSoundFrontend(link, { dialect }).connect();
    await streams[0].open(DAT);
    expect(states()).toEqual([CONNECTED, CONNECTED]);
  });

  test("the backend waits for another frontend when one never finishes closing", async () => {
    const { store, states, clock } = createCard({ dialect });
    for (const state of [CLOSED, CLOSING]) await settle(store.write(`${FRONT}/state`, String(state)));
    expect(states()).toEqual([CLOSING, CLOSING]);
    clock.advance(300 * MS);
    expect(states()).toEqual([CLOSING, INIT_WAIT]);
  });

  test("a bad page directory is refused", async () => {
    const { link, playback } = await connectCard({ dialect });
    const page = link.grantPage().reference;
    const open = (pageCount, directory) => statusOf(playback, OPEN, openRequest(4096 * pageCount, directory));
    expect([await open(1, 0), await open(1, 9999)]).toEqual([fault, fault]);
    expect(await open(2, directoryOf(link, [page, 9999]))).toBe(fault);
    expect(await open(2, directoryOf(link, [page]))).toBe(fault);
    expect(
      await open(
        1,
        directoryOf(link, [page], (own) => own),
      ),
    ).toBe(invalid);
    expect(await statusOf(playback, OPEN, openRequest(2 ** 32 - 1, page))).toBe(invalid);
    expect(await open(1, directoryOf(link, [page]))).toBe(0);
  });

  test("a long directory that loops or ends early is refused", async () => {
    const card = { bufferSize: 2 ** 24, devices: [{ streams: [{ direction: "playback" }] }] };
    const { link, playback } = await connectCard({ dialect, card });
    const references = new Array(1023).fill(link.grantPage().reference);
    const open = (next) => statusOf(playback, OPEN, openRequest(2 ** 24, directoryOf(link, references, next)));
    expect([await open((own) => own), await open()]).toEqual([invalid, fault]);
  });

  test("what lies outside the buffer, or is not granted, is refused and left alone", async () => {
    const { link, playback, capture, finish } = await connectCard({ dialect });
    const [writable, readOnly] = [link.grantPage(), link.grantPage({ readOnly: true })];
    for (const each of [playback, capture])
      await each.request(OPEN, openRequest(6000, directoryOf(link, [readOnly.reference, writable.reference])));
    for (const extent of [
      [6000, 0],
      [5999, 2],
      [0, 6001],
      [2 ** 32 - 1, 2],
      [4, 2 ** 32 - 2],
    ]) {
      expect(await statusOf(playback, WRITE, words(...extent))).toBe(invalid);
      expect(await statusOf(capture, READ, words(...extent))).toBe(invalid);
    }
    if (dialect === "final") expect(await statusOf(playback, SET_VOLUME, words(5996, 4))).toBe(invalid);
    readOnly.bytes.fill(7);
    await capture.request(TRIGGER);
    expect([
      await finish(statusOf(capture, READ, words(0, 8))),
      await statusOf(capture, GET_VOLUME, words(0, 8)),
    ]).toEqual([fault, fault]);
    expect(readOnly.bytes.every((byte) => byte === 7)).toBe(true);
    expect(await statusOf(playback, WRITE, words(4090, 12))).toBe(0);
    writable.revoke();
    expect(await statusOf(playback, WRITE, words(4090, 12))).toBe(fault);
  });

  test("an unknown operation is refused, and the connection stays", async () => {
    const { playback, states } = await connectCard({ dialect });
    for (const operation of [dialect === "final" ? 10 : 8, 255])
      expect(await statusOf(playback, operation)).toBe(unknown);
    expect(states()).toEqual([CONNECTED, CONNECTED]);
  });

  test("a full ring is answered in order", async () => {
    const { pages, channels } = await connectCard({ dialect });
    const ring = Buffer.from(pages[0].bytes.buffer);
    const slotAt = (index) => 64 + index * (2048 / slots);
    for (let index = 0; index < slots; index++) ring.set([index, 0, 1], slotAt(index));
    ring.writeUInt32LE(slots, 0);
    channels[0].notify();
    await settle();
    expect([ring.readUInt32LE(8), ring.readUInt32LE(4), ring[slotAt(slots - 1)]]).toEqual([
      slots,
      slots + 1,
      slots - 1,
    ]);
  });

  test.each([
    ["runs ahead", (page) => page.bytes.set(words(slots + 1))],
    ["runs back", (page) => page.bytes.set(words(2 ** 32 - 1))],
    ["is taken back", (page) => page.revoke()],
  ])("a ring that %s closes the connection, and another can be made", async (_, misbehave) => {
    const { pages, channels, reports, frontend, playback } = await connectCard({ dialect });
    misbehave(pages[0]);
    channels[0].notify();
    await settle();
    expect(reports).toEqual([expect.stringMatching(/closed its connection\. (The ring claims|Grant 1)/)]);
    await expect(playback.request(OPEN)).rejects.toMatchObject({ code: "XEN_SOUND_DISCONNECTED" });
    await (await frontend.connect()).streams[0].open(DAT);
  });

  test.each([
    ["ring-ref", "banana", /ring-ref has "banana"/],
    ["ring-ref", "4294967297", /not a number of 32 bits/],
    ["ring-ref", "0", /Grant 0/],
    ["ring-ref", "777", /Grant 777/],
    ["ring-ref", undefined, /ring-ref is missing/],
    ["event-channel", "-1", /event-channel has "-1"/],
    ["event-channel", "2", /channel 2 cannot be bound/],
  ])("%s = %s in XenStore closes the connection", async (node, value, problem) => {
    const { store, frontend, reports } = createCard({ dialect });
    const write = store.write;
    store.write = (path, given) => (path !== `${stream}/${node}` ? write(path, given) : value && write(path, value));
    await expect(frontend.connect()).rejects.toThrow(/refused the connection/);
    expect(reports).toEqual([expect.stringMatching(problem)]);
    store.write = write;
    await frontend.connect();
  });

  test.each(["banana", "", "44", undefined])("the frontend's state %j closes the connection", async (value) => {
    const { store, playback } = await connectCard({ dialect });
    await playback.open(DAT);
    if (value === undefined) store.remove(FRONT);
    else store.write(`${FRONT}/state`, value);
    await settle();
    expect(store.read(`${BACK}/state`)).toBe(String(CLOSED));
  });

  test("random requests and damaged pages never throw, and every state can be saved", async () => {
    const word = fc.oneof(fc.nat(3), fc.nat(5000), fc.nat(2 ** 31), fc.constant(2 ** 32 - 1));
    const step = fc.tuple(fc.nat(1), fc.nat(11), fc.array(word, { minLength: 5, maxLength: 5 }), fc.nat(40));
    const property = fc.asyncProperty(fc.array(step, { minLength: 40, maxLength: 60 }), async (steps) => {
      const { streams, pages, channels, clock, backend } = await connectCard({ dialect });
      for (const each of streams)
        await each.open({ ...DAT, bufferBytes: 5001, periodBytes: dialect === "final" ? 333 : 0 });
      const produced = [1, 1];
      for (const [which, operation, payload, ms] of steps) {
        const index = which * (dialect === "final" ? 2 : 1);
        const slot = 64 + (produced[which]++ % slots) * (2048 / slots);
        if (ms === 0) pages[payload[0] % pages.length].bytes.set(words(...payload));
        pages[index].bytes.set(
          words(((operation === 1 && ms > 5 ? 8 : operation) << 16) | (which << 24), 0, ...payload),
          slot,
        );
        pages[index].bytes.set(words(produced[which]));
        channels[index].notify();
        await Promise.resolve();
        clock.advance(ms * MS);
      }
      expect(await savedCopy(backend)).toEqual(backend.state);
    });
    await fc.assert(property, { seed: 1, numRuns: 15 });
  });
});

test("the draft refuses a request with another stream's index", async () => {
  const { pages, channels } = await connectCard({ dialect: "draft-v15" });
  pages[0].bytes.set([9, 0, 1, 1], 64);
  pages[0].bytes.set(words(1));
  channels[0].notify();
  await settle();
  expect([...pages[0].bytes.subarray(64, 69)]).toEqual([9, 0, 1, 1, 0xff]);
});

test("the halves refuse each other's unknown versions", async () => {
  const { store, frontend, reports } = createCard();
  store.write(`${BACK}/versions`, "1,3");
  await expect(frontend.connect()).rejects.toThrow(/"1,3", without 2/);
  store.write(`${FRONT}/version`, "3");
  store.write(`${FRONT}/state`, String(INITIALISED));
  await settle();
  expect(reports).toEqual([expect.stringMatching(/another version than 2/)]);
});

test("the frontend blames a backend that answers another request", async () => {
  const { pages, playback } = await connectCard();
  const call = playback.query();
  await Promise.resolve();
  pages[0].bytes[64] = 5;
  await expect(call).rejects.toMatchObject({
    code: "XEN_SOUND_BAD_BACKEND",
    message: expect.stringMatching(/id is 0 with 5/),
  });
});
