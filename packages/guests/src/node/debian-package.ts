import { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { pipeline } from "node:stream/promises";
import tar from "tar-stream";
import * as xzModule from "xz-decompress";
import { decodeText } from "../bytes.js";
import type { InitrdEntry } from "../initrd.js";

// Node.js finds no named exports in this CommonJS library, and our own CommonJS build finds no default.
const xz = (xzModule as { default?: typeof xzModule }).default ?? xzModule;

const arMagic = "!<arch>\n";
const arHeaderSize = 60;
const sliceSize = 256 * 1024;

/** A .deb is an ar archive: each member has a text header, with the name at byte 0 and the size at byte 48. */
function arMember(archive: Uint8Array, name: string): Uint8Array {
  if (decodeText(archive.subarray(0, arMagic.length)) !== arMagic) throw new Error("it is not an ar archive");
  for (let offset = arMagic.length; offset < archive.length;) {
    const header = decodeText(archive.subarray(offset, offset + arHeaderSize));
    const size = Number(/^\d+/.exec(header.slice(48, 58))?.[0]);
    offset += arHeaderSize;
    if (!(offset + size <= archive.length)) throw new Error("it is cut short");
    if (header.slice(0, 16).replace(/\/? *$/, "") === name) return archive.subarray(offset, offset + size);
    offset += size + (size & 1);
  }
  throw new Error(`it holds no ${name}`);
}

/** The library decodes one stream at a time: read each to its end before opening the next. */
function xzStream(compressed: Uint8Array, onProgress?: (fraction: number) => void): Readable {
  let offset = 0;
  const slices = new ReadableStream<Uint8Array>({
    async pull(controller): Promise<void> {
      await new Promise(setImmediate); // Lets timers and signals through.
      if (offset >= compressed.length) return controller.close();
      controller.enqueue(compressed.subarray(offset, (offset += sliceSize)));
      onProgress?.(Math.min(1, offset / compressed.length));
    },
  });
  return Readable.fromWeb(new xz.XzReadableStream(slices) as Parameters<typeof Readable.fromWeb>[0]);
}

export function decompressXz(compressed: Uint8Array): Promise<Uint8Array> {
  return buffer(xzStream(compressed));
}

/** The files and symbolic links of a Debian package whose paths, without a leading slash, pass `keep`. */
export async function readDebianPackage(
  deb: Uint8Array,
  keep: (path: string) => boolean,
  onProgress?: (fraction: number) => void,
): Promise<InitrdEntry[]> {
  const entries: InitrdEntry[] = [];
  const extractor = tar.extract();
  extractor.on("entry", ({ name, type, mode, linkname }, contents, next) => {
    const path = name.replace(/^\.\//, "");
    const chunks: Buffer[] = [];
    const kept = keep(path);
    contents.on("data", (chunk: Buffer) => kept && chunks.push(chunk));
    contents.on("error", () => {}); // The pipeline reports it.
    contents.on("end", () => {
      if (kept && type === "file") entries.push({ path, contents: Buffer.concat(chunks), mode });
      if (kept && type === "symlink") entries.push({ path, linkTarget: linkname ?? "" });
      next();
    });
  });
  await pipeline(xzStream(arMember(deb, "data.tar.xz"), onProgress), extractor);
  return entries;
}
