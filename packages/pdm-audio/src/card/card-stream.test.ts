import { createTestKitBackend } from "@vm/audio-testkit";
import { TimerQueue } from "@vm/pdm";
import fc from "fast-check";
import { expect, test } from "vitest";
import { AudioMixer } from "../mixer/mixer.js";
import { CardStream } from "./card-stream.js";

const STEREO = { encoding: "s16le", rateHz: 48_000, channels: 2 };
const counting = (length) => Uint8Array.from({ length }, (_, index) => index % 251);

/** A card with endless periods, on a clock whose host can be late. */
function testCard(setting, periodBytes) {
  const [timers, audio, backend] = [new TimerQueue(), new AudioMixer(), createTestKitBackend()];
  audio.attach(backend);
  const state = CardStream.initialState();
  const card = { nowNs: 0, position: 0, setting, recorded: [], backend };
  const stream = new CardStream({
    ...{ name: "card", audio, state: () => state, setting: () => card.setting },
    clock: { now: () => card.nowNs, createTimer: (onExpiry) => timers.createTimer(onExpiry) },
    bytesLeft: () => periodBytes - (card.position % periodBytes),
    transfer(bytes) {
      if (setting.direction === "input") card.recorded.push(...bytes);
      for (let index = 0; index < bytes.length; index++) bytes[index] = card.position++ % 251;
      return card.position % periodBytes === 0;
    },
  });
  stream.update();
  return Object.assign(card, {
    stream,
    wake(lateNs = 0) {
      card.nowNs = timers.nextDeadlineNs + lateNs;
      timers.fireNext(card.nowNs);
    },
    runUntil(endNs) {
      while (timers.nextDeadlineNs <= endNs) card.wake();
      card.nowNs = endNs;
    },
    stop() {
      card.setting = undefined;
      stream.update();
      return backend.takePlaybacks();
    },
  });
}

test("keeps to the clock, and to the bytes, wherever periods cut the frames", () => {
  const rateHz = fc.constantFrom(5512, 44_100, 48_000);
  fc.assert(
    fc.property(rateHz, fc.integer({ min: 101, max: 30_000 }), fc.boolean(), (rateHz, periodBytes, isInput) => {
      const format = { encoding: "s24le", rateHz, channels: 2 };
      const card = testCard({ direction: isInput ? "input" : "output", format }, periodBytes);
      card.backend.inject({ format, frames: counting(2 * rateHz) });
      card.runUntil(200e6);
      expect(0.2 - card.position / 6 / rateHz).toSatisfy((behind) => behind >= 0 && behind < 0.0105);
      const moved = Buffer.from(isInput ? card.recorded : card.stop()[0].frames);
      expect(moved.equals(counting(card.position - (isInput ? 0 : card.position % 6)))).toBe(true);
    }),
    { seed: 1, numRuns: 15 },
  );
});

test("after a stall, gives the guest turns at the end of each period, and makes the time up", () => {
  const card = testCard({ direction: "output", format: STEREO }, 7680);
  card.wake();
  card.wake(300e6);
  expect(card.position).toBe(7680);
  for (let turn = 0; turn < 3; turn++) card.wake(5e6);
  expect(card.position).toBe(7680);
  card.runUntil(2e9);
  expect(card.position).toBe(384_000);
});

test("gives up time that is over half a second late, but no sound", () => {
  const card = testCard({ direction: "output", format: STEREO }, 19_200);
  card.runUntil(5e6);
  card.wake(9990e6);
  card.runUntil(12e9);
  expect(Buffer.from(card.stop()[0].frames).equals(counting(2.5 * 192_000))).toBe(true);
});

test("brings the position up to date when asked, keeps the FIFO back, and opens nothing for no sound", () => {
  const card = testCard({ direction: "output", format: STEREO, fifoBytes: 8 }, 19_200);
  card.runUntil(13e6);
  card.stream.poll();
  expect([card.position, card.stop()[0].frames.length]).toEqual([13 * 192, 13 * 192 - 8]);
  expect(testCard({ direction: "output", format: STEREO }, 19_200).stop()).toEqual([]);
});
