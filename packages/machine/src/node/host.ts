import { randomFillSync } from "node:crypto";
import { createReadStream } from "node:fs";
import { readFile, stat } from "node:fs/promises";
// The global of this name is a getter, which costs as much as reading the clock does.
import { performance } from "node:perf_hooks";
import type { MachineHost } from "../host.js";
import { displayHost } from "./display.js";
import { storageHost } from "./storage.js";
import { networkHost } from "./network.js";
import { guestServicesHost } from "./guest-services.js";
import { audioHost } from "./audio.js";
import { kvmHost } from "./kvm.js";
import { reasonOf } from "./reasons.js";

/** The most that Node.js reads at once, and more than fits beside a kernel in the part of RAM that it can reach. */
const MAX_FILE_BYTES = 2 ** 31 - 1;
const MAX_STREAM_BYTES = 2 ** 29;

/** The host's files, clocks and randomness. Reports go to standard error unless `overrides` says otherwise. */
export function createNodeHost(overrides: Partial<MachineHost> = {}): MachineHost {
  return {
    readFile: (name) =>
      readWholeFile(name).catch((error: unknown) => {
        throw new Error(reasonOf(error), { cause: error });
      }),
    monotonicMs: () => performance.now(),
    dateMs: () => Date.now(),
    fillRandom: (bytes) => void randomFillSync(bytes),
    schedule(callback: () => void, delayMs: number): () => void {
      if (delayMs > 0) {
        const timeout = setTimeout(callback, delayMs);
        return () => clearTimeout(timeout);
      }
      const immediate = setImmediate(callback);
      return () => clearImmediate(immediate);
    },
    report: (message) => void process.stderr.write(`${message}\n`),
    ...displayHost,
    ...storageHost,
    ...networkHost,
    ...audioHost,
    ...guestServicesHost,
    ...kvmHost,
    ...overrides,
  };
}

async function readWholeFile(name: string): Promise<Uint8Array> {
  const status = await stat(name);
  if (status.size > MAX_FILE_BYTES) throw new Error("it is larger than the limit of 2 GiB");
  if (status.isFile()) return readFile(name);
  // A pipe or a device has no size, and may have no end.
  const chunks: Buffer[] = [];
  let total = 0;
  for await (const chunk of createReadStream(name, { highWaterMark: 2 ** 20 })) {
    chunks.push(chunk);
    total += chunk.length;
    if (total > MAX_STREAM_BYTES) throw new Error("it is not a regular file, and gives more than the limit of 512 MiB");
  }
  return Buffer.concat(chunks);
}
