import type { Machine } from "@vm/machine";
import type { EventSink } from "../protocol.js";

const MAX_WAITING_BYTES = 2 ** 16;

/**
 * Hands the serial port's output to the page, a batch at a time. A guest that writes faster than the terminal can draw
 * is held, so that nothing is lost and nothing piles up.
 * @returns A function that waits until all output so far is shown.
 */
export function forwardSerialOutput(machine: Pick<Machine, "serial" | "pause">, emit: EventSink): () => Promise<void> {
  let waiting: number[] = [];
  let sending: Promise<void> | undefined;
  let endPause: (() => void) | undefined;

  async function send(): Promise<void> {
    while (waiting.length > 0) {
      const bytes = Uint8Array.from(waiting);
      waiting = [];
      endPause?.();
      endPause = undefined;
      await emit({ type: "serial", bytes });
    }
    sending = undefined;
  }

  machine.serial.onOutput((bytes) => {
    for (const byte of bytes) waiting.push(byte);
    if (waiting.length > MAX_WAITING_BYTES) endPause ??= machine.pause();
    if (waiting.length > 0) sending ??= send();
  });
  return async () => sending;
}
