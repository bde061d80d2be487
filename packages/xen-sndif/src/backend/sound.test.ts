import { describe, expect, test } from "vitest";
import { savedCopy } from "../../../xen/src/test-support.js";
import { connectCard, DAT, MS, sound, STEREO } from "../test-support.js";

const [EBADF, EINVAL, ENOSPC, ENODATA] = [-9, -22, -28, -61];
/** 25 ms. */
const PERIOD = 4800;
const statusOf = (call) =>
  call.then(
    () => 0,
    (error) => error.status ?? error,
  );

describe.each(["final", "draft-v15"])("in the %s dialect", (dialect) => {
  async function opened(direction, options) {
    const card = await connectCard({ dialect, ...options });
    const stream = card[direction];
    await stream.open({ ...DAT, ...options?.open });
    return { ...card, stream, start: () => dialect === "final" && stream.trigger("start") };
  }

  test("playback arrives byte for byte, in its time, whatever the sizes of the writes", async () => {
    const { stream, start, finish, pass, clock, heard } = await opened("playback");
    const bytes = sound(96_000);
    await stream.write(bytes.subarray(0, 10_001));
    await start();
    await finish(stream.write(bytes.subarray(10_001)));
    expect(clock.now() / MS).toSatisfy((ms) => ms >= 399 && ms < 415);
    if (dialect === "final") await pass(120);
    await finish(stream.close());
    expect(clock.now() / MS).toSatisfy((ms) => ms >= 500 && ms < 540);
    expect(heard().subarray(0, bytes.length).equals(bytes)).toBe(true);
  });

  test("a recording arrives byte for byte, in its time", async () => {
    const { stream, start, finish, host, clock } = await opened("capture");
    host.inject({ format: STEREO, frames: sound(60_000) });
    await start();
    const pieces = [await finish(stream.read(3)), await finish(stream.read(57_597))];
    expect(Buffer.concat(pieces).equals(sound(57_600))).toBe(true);
    expect(clock.now() / MS).toSatisfy((ms) => ms >= 300 && ms < 315);
  });

  test("volume and mute work on each channel", async () => {
    const { stream, start, pass, finish, heard } = await opened("playback", { open: { channels: 4 } });
    await stream.setVolume([0, -6021, 6021, 0]);
    await stream.mute([0, 3]);
    await stream.unmute([0]);
    expect(await stream.getVolume()).toEqual([0, -6021, 6021, 0]);
    await stream.write(new Uint8Array(new Int16Array(400).fill(1000).buffer));
    await start();
    await pass(20);
    await finish(stream.close());
    expect([...new Int16Array(Uint8Array.from(heard()).buffer, 0, 4)]).toEqual([1000, 500, 2000, 0]);
  });

  test("a buffer whose directory has three pages is used to its end", async () => {
    const bufferBytes = 2047 * 4096;
    const card = { bufferSize: bufferBytes, devices: [{ streams: [{ direction: "playback" }] }] };
    const { stream, pages, backend } = await opened("playback", { card, open: { bufferBytes } });
    expect(pages).toHaveLength((dialect === "final" ? 2 : 1) + 2047 + 3);
    const bytes = Buffer.alloc(bufferBytes, sound(251));
    await stream.write(bytes);
    expect(bytes.compare(backend.state.streams[0].pcm.queue.bytes, 0, bufferBytes)).toBe(0);
  });

  test("a backend that is saved while a write waits goes on without a break", async () => {
    const { stream, start, pass, finish, heard, backend } = await opened("playback");
    const bytes = sound(57_600);
    await stream.write(bytes.subarray(0, 19_200));
    await start();
    const writing = stream.write(bytes.subarray(19_200));
    await pass(50);
    const saved = await savedCopy(backend);
    backend.state = {
      ...saved,
      streams: saved.streams.map((each) => ({ ...each, transport: undefined, pcm: undefined, pace: { ...each.pace } })),
    };
    backend.resynchronize();
    backend.state = saved;
    backend.resynchronize();
    await finish(writing);
    await pass(120);
    await finish(stream.close());
    expect(heard().subarray(0, bytes.length).equals(bytes)).toBe(true);
  });

  test("a state that the card cannot be in is refused", async () => {
    const { unit, state } = (await opened("playback", { open: { channels: 3 } })).backend;
    const swapped = { ...state, streams: state.streams.toReversed() };
    await expect(savedCopy({ unit, state: swapped })).rejects.toThrow(/Stream 1 is open/);
  });
});

describe("in the final ABI", () => {
  async function started() {
    const card = await connectCard();
    const positions = [];
    card.playback.onPosition((position) => positions.push(position));
    await card.playback.open({ ...DAT, periodBytes: PERIOD });
    await card.playback.write(sound(19_200));
    await card.playback.trigger("start");
    return { ...card, positions };
  }

  test("the position is told one frame after each period, through an underrun too", async () => {
    const { pass, positions } = await started();
    await pass(130);
    expect(positions).toEqual([1, 2, 3, 4, 5].map((count) => count * PERIOD + 4));
  });

  test("a pause keeps the sound, and a stop drops it and skips to the buffer's start", async () => {
    const { playback, pass, positions, heard } = await started();
    await pass(30);
    await playback.trigger("pause");
    await pass(100);
    expect(positions).toHaveLength(1);
    await playback.trigger("resume");
    await pass(30);
    await playback.trigger("stop");
    expect(positions.at(-1)).toBe(19_200);
    const before = heard();
    expect([before.length > 2 * PERIOD, before.equals(sound(before.length))]).toEqual([true, true]);
    await playback.write(sound(400, 99));
    await playback.trigger("start");
    await pass(30);
    await playback.close();
    expect(heard().subarray(0, 400)).toEqual(sound(400, 99));
  });

  test("events that a stream left unread tell the next one position 0", async () => {
    const { playback, pass, pages } = await started();
    await pass(60);
    const events = Buffer.from(pages[1].bytes.buffer);
    events.writeUInt32LE(1, 0);
    await playback.open(DAT);
    expect([1, 2].map((slot) => [events.readUInt16LE(64 * slot), events.readUInt32LE(64 * slot + 8)])).toEqual([
      [0, PERIOD + 4],
      [1, 0],
    ]);
  });

  test("a recording that is not read keeps its newest buffer", async () => {
    const { capture, host, pass } = await connectCard();
    host.inject({ format: STEREO, frames: sound(96_000) });
    await capture.open(DAT);
    await capture.trigger("start");
    await pass(300);
    await capture.trigger("stop");
    const at = sound(96_000).indexOf(await capture.read(19_200), 36_000);
    expect(at).toSatisfy((offset) => offset > 0 && offset < 36_251);
    expect(await statusOf(capture.read(8))).toBe(ENODATA);
  });

  test("a request out of its turn is refused", async () => {
    const { playback, capture } = await connectCard();
    expect([await statusOf(playback.trigger("start")), await statusOf(playback.close())]).toEqual([EBADF, 0]);
    for (const stream of [playback, capture]) await stream.open(DAT);
    const calls = [playback.trigger("pause"), playback.trigger("resume"), playback.read(4), capture.write(sound(4))];
    expect(await Promise.all(calls.map(statusOf))).toEqual([EINVAL, EINVAL, EINVAL, EINVAL]);
    expect(await statusOf(playback.write(sound(20_000)))).toBe(ENOSPC);
    expect(await statusOf(playback.open({ ...DAT, periodBytes: 19_201 }))).toBe(EINVAL);
  });

  test("the query narrows each range to what the stream can do", async () => {
    const { playback, capture } = await connectCard();
    const all = await playback.query();
    expect([all.formats.length, all.formats.includes("gsm"), all.channels]).toEqual([20, false, { min: 1, max: 8 }]);
    const asked = { formats: ["s32_le", "mpeg"], ratesHz: { min: 40_000, max: 50_000 }, channels: { min: 2, max: 6 } };
    expect(await capture.query({ ...asked, periodFrames: { min: 1, max: 1024 } })).toEqual({
      formats: ["s32_le"],
      ratesHz: { min: 44_100, max: 48_000 },
      channels: { min: 2, max: 2 },
      bufferFrames: { min: 44, max: 2 ** 17 },
      periodFrames: { min: 44, max: 1024 },
    });
    const impossible = [
      { formats: ["gsm"] },
      { ratesHz: { min: 9000, max: 9999 } },
      { bufferFrames: { min: 2 ** 21, max: 2 ** 22 } },
    ];
    for (const ranges of impossible) expect(await statusOf(playback.query(ranges))).toBe(EINVAL);
  });
});
