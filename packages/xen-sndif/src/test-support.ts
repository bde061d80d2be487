import { setImmediate as settle } from "node:timers/promises";
import { createTestKitBackend } from "@vm/audio-testkit";
import { createGuestErrorLog, VirtualClock } from "@vm/pdm";
import { AudioMixer } from "@vm/pdm-audio";
import { createXenLoopback } from "@vm/xen";
import { XenSoundBackend, XenSoundFrontend } from "./index.js";

export { settle };
export const MS = 1e6;
export const FRONT = "/local/domain/1/device/vsnd/0";
export const BACK = "/local/domain/0/backend/vsnd/1/0";
export const STEREO = { encoding: "s16le", rateHz: 48_000, channels: 2 };
/** A buffer of 100 ms. */
export const DAT = { format: "s16_le", rateHz: 48_000, channels: 2, bufferBytes: 19_200 };

/** No byte of it is zero. */
export const sound = (length, first = 0) => Buffer.alloc(length).map((_, index) => 1 + ((first + index) % 251));

/** Both halves on a loopback. `pages` and `channels` are the frontend's, in the order of their making. */
export function createCard(options = {}) {
  const loopback = createXenLoopback();
  const [audio, host, clock] = [new AudioMixer(), createTestKitBackend(), new VirtualClock()];
  audio.attach(host);
  const [reports, pages, channels] = [[], [], []];
  const keep = (list, item) => (list.push(item), item);
  const link = {
    ...loopback.frontend,
    grantPage: (pageOptions) => keep(pages, loopback.frontend.grantPage(pageOptions)),
    openChannel: (onEvent) => keep(channels, loopback.frontend.openChannel(onEvent)),
  };
  const log = createGuestErrorLog((message) => reports.push(message));
  const createBackend = () => new XenSoundBackend(loopback.backend, { audio, clock, log, ...options });
  const { store } = link;
  return {
    ...{ link, store, audio, host, clock, reports, pages, channels, createBackend },
    backend: createBackend(),
    frontend: new XenSoundFrontend(link, options),
    states: () => [FRONT, BACK].map((path) => Number(store.read(`${path}/state`))),
    heard: () => Buffer.concat(host.takePlaybacks().map(({ frames }) => frames)),
    /** Lets time pass, with the frontend's turn after each millisecond. */
    async pass(ms) {
      for (let count = 0; count < ms; count++) {
        clock.advance(MS);
        await settle();
      }
    },
    /** Lets time pass until a call has ended. */
    async finish(call) {
      let isOver = false;
      call.then(...[0, 1].map(() => () => (isOver = true)));
      for (await settle(); !isOver && clock.now() < 10_000 * MS; await settle()) clock.advance(MS);
      return call;
    },
  };
}

export async function connectCard(options) {
  const card = createCard(options);
  const { streams } = await card.frontend.connect();
  return { ...card, playback: streams[0], capture: streams[1], streams };
}
