import { expect, test } from "vitest";
import { Reader } from "../../wire/reader.js";
import { Writer } from "../../wire/writer.js";
import { writeFormat } from "./formats.js";
import { Speaker } from "./speaker.js";

const CD = { encoding: "s16le", rateHz: 44100, channels: 2 } as const;

/** Plays for 20 s to a client that does nothing for a while from 5 s on. Returns its delay at each millisecond. */
function delays(confirms: "on arrival" | "after playing", stallMs: number) {
  let nowMs = 0;
  const network: { block: number; sentMs: number; leftMs: number }[] = [];
  const speaker = new Speaker(
    (message) =>
      void (
        message[0] === 2 &&
        network.push({ block: message[8], sentMs: nowMs, leftMs: (message[2] + 256 * message[3] - 8) / 176.4 })
      ),
    { now: () => nowMs, setTimer: () => expect.fail("The stream does not end.") },
  );
  const tell = (message: Writer) => speaker.receive(new Reader(message.finish()));
  const confirm = (block: number) => tell(new Writer().u32(5).u16(0, block));
  tell(writeFormat(new Writer().u32(7, 1, 0, 0).u16(0, 1, 0, 0), CD));
  tell(new Writer().u32(6, 0));

  const queue: typeof network = [];
  const result: (number | undefined)[] = [];
  for (; nowMs < 20_000; nowMs += 10) {
    speaker.play(new Uint8Array(4 * 441), CD);
    if (nowMs >= 5000 && nowMs < 5000 + stallMs) continue;
    for (const entry of network.splice(0)) {
      queue.push(entry);
      if (confirms === "on arrival") confirm(entry.block);
    }
    result[nowMs] = queue[0] && Math.round(nowMs - queue[0].sentMs + queue[0].leftMs);
    if (!queue[0] || (queue[0].leftMs -= 10) > 1) continue;
    const { block } = queue.shift()!;
    if (confirms === "after playing") confirm(block);
  }
  return result;
}

test.each([
  ["after playing", 250],
  ["after playing", 3000],
  ["on arrival", 500],
  ["on arrival", 3000],
] as const)("the delay of a client that confirms %s returns after a stall of %i ms", (confirms, stallMs) => {
  const delay = delays(confirms, stallMs);
  expect(delay[5000 + stallMs]).toBeGreaterThan(stallMs);
  expect(delay[19_000]).toBe(delay[4000]);
});

test("a steady client loses nothing", () => {
  expect(new Set(Object.values(delays("after playing", 0).slice(500)))).toEqual(new Set([150]));
});
