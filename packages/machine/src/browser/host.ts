import type { MachineHost } from "../host.js";
import { createScheduler } from "./scheduler.js";

/** The most that `getRandomValues` fills at once. */
const RANDOM_PIECE_BYTES = 65_536;

/**
 * A browser's clocks and randomness, best used in a Worker. The files that a configuration names are URLs, and reports
 * go to the console, unless `overrides` says otherwise. Disks need `diskFiles`, and a BIOS needs `findBios`.
 * A `nat` network leads nowhere, so that a machine that was saved with one still resumes.
 */
export function createBrowserHost(overrides: Partial<MachineHost> = {}): MachineHost {
  return {
    readFile: download,
    monotonicMs: performance.now.bind(performance),
    dateMs: () => Date.now(),
    fillRandom,
    schedule: createScheduler(),
    report: (message) => console.warn(message),
    sockets: { connectTcp: refuseNetwork, listenTcp: refuseNetwork, bindUdp: refuseNetwork },
    resolveName: refuseNetwork,
    ...overrides,
  };
}

async function download(url: string): Promise<Uint8Array> {
  const response = await fetch(url);
  if (!response.ok) throw new Error(`the server answered ${response.status}`);
  return new Uint8Array(await response.arrayBuffer());
}

function fillRandom(bytes: Uint8Array): void {
  for (let at = 0; at < bytes.length; at += RANDOM_PIECE_BYTES) {
    bytes.set(crypto.getRandomValues(new Uint8Array(Math.min(RANDOM_PIECE_BYTES, bytes.length - at))), at);
  }
}

function refuseNetwork(): Promise<never> {
  return Promise.reject(new Error("a browser has no sockets"));
}
