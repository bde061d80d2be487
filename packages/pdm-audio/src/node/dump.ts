import { closeSync, mkdirSync, openSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { PcmFormat } from "../format.js";
import type { PcmDump } from "../mixer/link.js";

/** A value for the mixer's `dump` option. Each stream becomes a raw file such as `001-guest-hda-s16le-48000hz-2ch.pcm`. */
export function dumpToFolder(folder: string): (name: string, format: PcmFormat) => PcmDump {
  mkdirSync(folder, { recursive: true });
  let count = 0;
  return (name, { encoding, rateHz, channels }) => {
    const label = `${String(++count).padStart(3, "0")}-${name.replace(/[^\w-]/g, "_")}`;
    const file = openSync(join(folder, `${label}-${encoding}-${rateHz}hz-${channels}ch.pcm`), "w");
    return { write: (frames) => writeFileSync(file, frames), close: () => closeSync(file) };
  };
}
