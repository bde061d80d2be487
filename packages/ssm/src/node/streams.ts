import type { Readable, Writable } from "node:stream";
import zlib from "node:zlib";
import type { Crc32 } from "../io/crc32.js";
import type { ByteSink } from "../io/output.js";
import type { StreamSource } from "../io/source.js";

/** Several times as fast as the portable CRC. Node.js has it from 20.15. */
export const nativeCrc32: Crc32 | undefined = (zlib as { crc32?: Crc32 }).crc32;

/** Saves to a socket or any other stream, at its pace. The stream is not ended. */
export function streamSink(stream: Writable): ByteSink {
  return {
    crc32: nativeCrc32,
    write: (chunk) =>
      new Promise<void>((resolve, reject) => {
        const closed = (): void => reject(stream.errored ?? new Error("The stream closed during the save."));
        // After a failure the listener stays: the stream emits its error later, and unheard that ends the process.
        stream.once("error", reject).once("close", closed);
        stream.write(chunk, (error) => {
          if (error) return reject(stream.errored ?? error);
          stream.off("error", reject).off("close", closed);
          resolve();
        });
      }),
  };
}

/** Loads from a socket or any other stream, up to its end. The stream is not destroyed, so it can carry a reply. */
export function streamSource(stream: Readable): StreamSource {
  return {
    crc32: nativeCrc32,
    [Symbol.asyncIterator]: () => stream.iterator({ destroyOnReturn: false }) as AsyncIterator<Uint8Array>,
  };
}
