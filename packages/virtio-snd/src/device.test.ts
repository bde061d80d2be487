import { createTestKitBackend } from "@vm/audio-testkit";
import { AudioMixer } from "@vm/pdm-audio";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { testDriver } from "../../virtio/src/test-support.js";
import { VirtioSound } from "./index.js";

const [CONTROL, EVENTS, TX, RX] = [0, 1, 2, 3];
const [OK, BAD_MSG, NOT_SUPP, IO_ERR] = [0x8000, 0x8001, 0x8002, 0x8003];
const [JACK_INFO, JACK_REMAP, PCM_INFO, CHMAP_INFO] = [1, 2, 0x100, 0x200];
const [SET_PARAMS, PREPARE, RELEASE, START, STOP] = [0x101, 0x102, 0x103, 0x104, 0x105];
const [OUT, IN] = [0, 1];
const STEREO = { encoding: "s16le", rateHz: 48_000, channels: 2 };
/** 20 ms. */
const PERIOD = 3840;
const MS = 1e6;

const words = (...values) => Buffer.from(Uint32Array.from(values).buffer);
const wordsOf = (bytes) => bytes && [...new Uint32Array(Uint8Array.from(bytes).buffer)];
const sound = (length, first = 0) => Buffer.from(Array.from({ length }, (_, index) => 1 + ((first + index) % 251)));

function startCard(dialect) {
  const [audio, backend] = [new AudioMixer(), createTestKitBackend()];
  audio.attach(backend);
  const driver = testDriver((link, clock) => new VirtioSound(link, { audio, clock, dialect })).start();
  const ask = (request, size) => driver.send(CONTROL, [words(...request)], [4 + size]).answer();
  const command = (...request) => ask(request, 0).readUInt32LE();
  const setParameters = (id, { buffer = 4 * PERIOD, period = PERIOD, features = 0, shape = [2, 5, 7] } = {}) =>
    command(SET_PARAMS, id, buffer, period, features, Buffer.from([...shape, 0]).readUInt32LE());
  return {
    ...{ ...driver, audio, backend, ask, command, setParameters },
    prepare: (id, parameters) => expect([setParameters(id, parameters), command(PREPARE, id)]).toEqual([OK, OK]),
    play: (frames) => driver.send(TX, [words(OUT), frames], [8]),
    record: (length) => driver.send(RX, [words(IN)], [length, 8]),
    listen: (count) => Array.from({ length: count }, () => driver.send(EVENTS, [], [8])),
    stopAndHear: () => (command(STOP, OUT), Buffer.concat(backend.takePlaybacks().map(({ frames }) => frames))),
  };
}
const eventsIn = (buffers) => buffers.map((buffer) => wordsOf(buffer.answer())).filter(Boolean);

describe("the ratified queries", () => {
  test("describe jacks, streams and channel maps", () => {
    const card = startCard();
    expect([0, 4, 8].map((offset) => card.readConfig(offset))).toEqual([2, 2, 10]);
    expect(card.command(JACK_REMAP, 1, 5, 3)).toBe(OK);
    expect(wordsOf(card.ask([JACK_INFO, 0, 2, 24], 48))).toEqual(
      [[OK], [0, 1, 0x01014010, 0x14, 1, 0], [0, 1, 0x01a19053, 0x24, 1, 0]].flat(),
    );
    expect(wordsOf(card.ask([PCM_INFO, 1, 1, 32], 32))).toEqual([OK, 0, 0x1c, 0x1f987e, 0, 0x3fff, 0, 0x020101, 0]);
    expect([...card.ask([CHMAP_INFO, 5, 1, 24], 24).subarray(8)]).toEqual([
      0,
      6,
      3,
      4,
      5,
      6,
      7,
      8,
      ...Buffer.alloc(12),
    ]);
  });

  test("pad an item with zeros to the size that the driver knows", () => {
    expect(wordsOf(startCard().ask([JACK_INFO, 0, 1, 32], 32)).slice(6)).toEqual([0, 0, 0]);
  });

  test.each([
    [[PCM_INFO, 1, 2, 32], 64],
    [[PCM_INFO, 0xffffffff, 1, 32], 32],
    [[PCM_INFO, 0, 2, 0xffffffff], 64],
    [[PCM_INFO, 0, 2, 32], 63],
    [[PCM_INFO, 0, 2], 64],
  ])("refuse %j with room for %i bytes", (request, size) => {
    expect(wordsOf(startCard().ask(request, size))).toEqual([BAD_MSG]);
  });
});

describe("the draft's queries", () => {
  test("find jacks and streams, and no channel map request", () => {
    const card = startCard("draft");
    expect([0, 4, 8].map((offset) => card.readConfig(offset))).toEqual([2, 2, 0]);
    expect([card.command(CHMAP_INFO, 0, 1, 24), card.command(JACK_INFO, 2), card.command(PCM_INFO)]).toEqual([
      ...[NOT_SUPP, BAD_MSG, BAD_MSG],
    ]);
  });

  test("describe a jack with defined values and zero padding", () => {
    const card = startCard("draft");
    card.command(JACK_REMAP, 1, 5, 3);
    expect(card.ask([JACK_INFO, 1], 20)).toEqual(Buffer.from([...words(OK, 5, 3, 1), 1, 1, 9, 1, 0xa, 1, 0, 0]));
  });

  test("describe a stream with defined values and its channel map", () => {
    const head = [...words(OK, 1, 0x1c), 1, 0, 1, 8, ...words(0x1f987e, 0, 0x3fff, 0)];
    const positions = [3, 4, 5, 6, 7, 8, 9, 10, ...Buffer.alloc(8)];
    expect([...startCard("draft").ask([PCM_INFO, OUT], 44)]).toEqual([...head, ...positions]);
  });
});

describe.each(["ratified", "draft"])("the %s device", (dialect) => {
  test.each([
    [[], [SET_PARAMS]],
    [[SET_PARAMS], [SET_PARAMS, PREPARE]],
    [
      [SET_PARAMS, PREPARE],
      [SET_PARAMS, PREPARE, RELEASE, START],
    ],
    [[SET_PARAMS, PREPARE, START], [STOP]],
    [
      [SET_PARAMS, PREPARE, START, STOP],
      [RELEASE, START],
    ],
    [
      [SET_PARAMS, PREPARE, RELEASE],
      [SET_PARAMS, PREPARE],
    ],
  ])("after %j allows only %j", (history, allowed) => {
    const card = startCard(dialect);
    const send = (code) => (code === SET_PARAMS ? card.setParameters(OUT) : card.command(code, OUT));
    for (const code of [SET_PARAMS, PREPARE, RELEASE, START, STOP]) {
      card.start();
      history.forEach(send);
      expect(send(code)).toBe(allowed.includes(code) ? OK : BAD_MSG);
    }
  });

  test.each([
    [{ period: 0 }, BAD_MSG],
    [{ buffer: 0 }, BAD_MSG],
    [{ buffer: PERIOD + 4 }, BAD_MSG],
    [{ features: 32 }, BAD_MSG],
    [{ shape: [2, 25, 7] }, BAD_MSG],
    [{ shape: [2, 5, 14] }, BAD_MSG],
    [{ features: 1 }, NOT_SUPP],
    [{ features: 2 }, NOT_SUPP],
    [{ shape: [0, 5, 7] }, NOT_SUPP],
    [{ shape: [3, 5, 7] }, NOT_SUPP],
    [{ shape: [2, 0, 7] }, NOT_SUPP],
  ])("refuses to record with %j", (parameters, status) => {
    const card = startCard(dialect);
    expect([card.setParameters(IN, parameters), card.command(PREPARE, IN)]).toEqual([status, BAD_MSG]);
  });

  test("answers malformed requests with a status", () => {
    const card = startCard(dialect);
    const requests = [[], [START], [START, 2], [SET_PARAMS, OUT, 4], [JACK_REMAP, 2, 0, 0], [JACK_REMAP, 0, 16, 0]];
    expect(requests.map((request) => card.command(...request))).toEqual(requests.map(() => BAD_MSG));
    expect(card.command(0x300, 0, 0, 0)).toBe(NOT_SUPP);
    expect(card.send(CONTROL, [words(PREPARE, OUT)], [3]).answer()).toHaveLength(0);
  });

  test("fails I/O messages that are malformed, or for a stream that cannot take them", () => {
    const card = startCard(dialect);
    const early = card.play(sound(4));
    for (const id of [OUT, IN]) card.prepare(id);
    const others = [
      card.send(TX, [words(2), sound(4)], [8]),
      card.send(TX, [words(IN), sound(4)], [8]),
      card.send(TX, [sound(3)], [8]),
      card.send(TX, [words(OUT)], [4, 8]),
      card.send(RX, [words(IN), sound(4)], [4, 8]),
    ];
    for (const message of [early, ...others]) {
      expect([message.answer().length, wordsOf(message.written().subarray(-8))]).toEqual([8, [IO_ERR, 0]]);
    }
    expect(card.send(TX, [words(OUT), sound(4)], [7]).answer()).toHaveLength(0);
  });

  test("completes a buffer only when all of it has played, across a pause and a save", async () => {
    const card = startCard(dialect);
    card.prepare(OUT);
    const messages = [card.play(sound(PERIOD)), card.play(sound(PERIOD, PERIOD))];
    const done = () => messages.map((message) => wordsOf(message.answer()));
    card.clock.advance(100 * MS);
    card.command(START, OUT);
    card.clock.advance(10 * MS);
    card.command(STOP, OUT);
    card.clock.advance(100 * MS);
    card.command(START, OUT);
    card.clock.advance(10 * MS - 1);
    expect(done()).toEqual([undefined, undefined]);
    card.clock.advance(15 * MS);
    await card.saveAndRestore();
    expect(done()).toEqual([[OK, 0], undefined]);
    card.clock.advance(5 * MS + 1);
    expect([done()[1], card.stopAndHear()]).toEqual([[OK, 0], sound(2 * PERIOD)]);
  });

  test("completes a recording's buffer when it is full, or with what it has before a release is answered", () => {
    const card = startCard(dialect);
    card.backend.inject({ format: STEREO, frames: sound(3 * PERIOD) });
    card.prepare(IN);
    const messages = [0, 1, 2].map(() => card.record(PERIOD));
    card.command(START, IN);
    card.clock.advance(30 * MS);
    card.command(STOP, IN);
    expect(messages.map((message) => message.answer()?.length)).toEqual([PERIOD + 8, undefined, undefined]);
    card.command(RELEASE, IN);
    expect(messages.map((message) => message.answer().length)).toEqual([PERIOD + 8, PERIOD / 2 + 8, 8]);
    expect(messages[0].answer()).toEqual(Buffer.concat([sound(PERIOD), words(OK, 0)]));
    expect(messages[1].written().subarray(0, PERIOD / 2)).toEqual(sound(PERIOD / 2, PERIOD));
  });

  test("plays its format's silence from an empty queue, and reports periods and one xrun if asked to", () => {
    for (const features of [0, 8 | 16]) {
      const card = startCard(dialect);
      const buffers = card.listen(8);
      card.prepare(OUT, { buffer: 960, period: 960, features, shape: [1, 4, 7] });
      card.play(sound(960));
      card.command(START, OUT);
      card.clock.advance(60 * MS);
      expect(card.stopAndHear()).toEqual(Buffer.concat([sound(960), Buffer.alloc(1920, 0x80)]));
      expect(eventsIn(buffers)).toEqual(features ? [0x1100, 0x1101, 0x1100, 0x1100].map((code) => [code, OUT]) : []);
    }
  });

  test("keeps jack events until there is a buffer that they fit", () => {
    const card = startCard(dialect);
    for (const connected of [true, false, true]) card.device.setJackConnected("input", connected);
    expect(card.send(EVENTS, [], [7]).answer()).toHaveLength(0);
    expect(eventsIn(card.listen(3))).toEqual([0x1001, 0x1000].map((code) => [code, 1]));
  });
});

test("gives surround sound ALSA's speakers, and reports the slowest backend's latency", () => {
  const card = startCard();
  card.audio.attach({
    name: "speakers",
    openOutput: ({ format }) => ({ format, queuedFrames: () => 4800, write() {}, close() {} }),
  });
  card.prepare(OUT, { shape: [6, 5, 7] });
  const message = card.play(sound(4800 * 12));
  card.command(START, OUT);
  card.clock.advance(100 * MS);
  expect(card.audio.streams()[0].format.channelMap).toEqual(["FL", "FR", "RL", "RR", "FC", "LFE"]);
  expect(wordsOf(message.answer())[1] / 12).toSatisfy((frames) => frames >= 4800 && frames <= 5280);
});

test("survives a random driver, and can always be saved", async () => {
  const word = fc.oneof(fc.nat(2), fc.nat(2), fc.nat(0xffffffff));
  const code = fc.constantFrom(1, 2, 0x100, 0x200, SET_PARAMS, PREPARE, RELEASE, START, START, STOP);
  const step = fc.tuple(fc.nat(5), code, fc.array(word, { maxLength: 6 }), fc.nat(600));
  const card = startCard();
  await fc.assert(
    fc.asyncProperty(fc.array(step, { minLength: 40, maxLength: 60 }), async (steps) => {
      card.start();
      for (const id of [OUT, IN]) card.prepare(id, { features: 0x1c });
      for (const [kind, code, values, size] of steps) {
        if (kind === 4) card.clock.advance(size * 50_000);
        else if (kind === 5) card.command(code, size & 1);
        else card.send(kind, [kind ? words(...values) : words(code, ...values)], [kind === TX ? 8 : size]);
      }
      const before = structuredClone(card.card.state);
      await card.saveAndRestore();
      expect([card.card.state, card.reports]).toEqual([before, []]);
    }),
    { seed: 1, numRuns: 40 },
  );
});
