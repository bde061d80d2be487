import { closeSync, fstatSync, openSync, readFileSync, readSync } from "node:fs";
import type { PcmFormat } from "@vm/pdm-audio";
import { bytesSource, decodeWav, readLayout, type ByteSource, type WavLayout } from "../reader.js";
import { withPath } from "./file-error.js";

/** Reads a whole WAV file into memory. Errors name the file. */
export function readWavFile(path: string): { format: PcmFormat; frames: Uint8Array } {
  return withPath("read", path, () => decodeWav(readFileSync(path)));
}

/** Opens a WAV file for reading piece by piece. A pipe cannot seek, so it is read whole. */
export function openWavFile(path: string): { source: ByteSource; layout: WavLayout; close(): void } {
  return withPath("read", path, () => {
    const file = openSync(path, "r");
    try {
      const status = fstatSync(file);
      const source = status.isFile() ? fileSource(file, status.size) : bytesSource(readFileSync(file));
      return { source, layout: readLayout(source), close: () => closeSync(file) };
    } catch (error) {
      closeSync(file);
      throw error;
    }
  });
}

function fileSource(file: number, size: number): ByteSource {
  return {
    size,
    read(offset: number, length: number): Uint8Array {
      const bytes = new Uint8Array(length);
      return bytes.subarray(0, readSync(file, bytes, 0, length, offset));
    },
  };
}
