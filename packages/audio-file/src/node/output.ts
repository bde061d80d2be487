import { closeSync, constants, fstatSync, fsyncSync, ftruncateSync, openSync, writeSync } from "node:fs";
import {
  decodeSamples,
  formatProblem,
  type HostAudio,
  type HostOutput,
  type HostStreamRequest,
  type PcmFormat,
} from "@vm/pdm-audio";
import { storableFormat, wavHeader } from "../writer.js";
import { withPath } from "./file-error.js";

const FORMAT_WHEN_EMPTY: PcmFormat = { encoding: "s16le", rateHz: 48_000, channels: 2 };
/** A-law has no zero: its silence is 8 in 32768. */
const ALAW_SILENCE = 8 / 0x8000;

/**
 * A WAV file as the speakers, on the guest's clock. Playbacks follow one another without the time in between. The file
 * takes the format of the first that is not all silence, unless `format` is given, and later ones are converted to it.
 * The file is replaced at once, and is valid after every write.
 */
export function createWavOutput(path: string, options: { readonly format?: PcmFormat } = {}): HostAudio {
  const problem = options.format && formatProblem(options.format);
  if (problem) throw new RangeError(problem);
  const file = withPath("write", path, () => new GrowingWav(path, options.format ?? FORMAT_WHEN_EMPTY));
  return {
    name: "wav-out",
    openOutput({ format }: HostStreamRequest): HostOutput {
      // Drivers play silence to probe a card (snd-intel8x0 times its clock so), which must not decide the format.
      if (file.isSilent && !options.format) withPath("write", path, () => file.restart(format));
      return {
        format: file.format,
        write: (frames) => withPath("write", path, () => file.append(frames)),
        close: () => undefined,
      };
    },
    close: () => withPath("write", path, () => file.close()),
  };
}

class GrowingWav {
  format = FORMAT_WHEN_EMPTY;
  isSilent = true;
  private descriptor: number | undefined;
  private dataBytes = 0;

  constructor(path: string, format: PcmFormat) {
    // Without O_NONBLOCK, opening a pipe that nobody reads would hang.
    this.descriptor = openSync(path, constants.O_WRONLY | constants.O_CREAT | constants.O_NONBLOCK);
    if (!fstatSync(this.descriptor).isFile()) {
      closeSync(this.descriptor);
      throw new Error("It is not a regular file, and a WAV file's header is rewritten as it grows.");
    }
    this.restart(format);
  }

  restart(format: PcmFormat): void {
    this.format = storableFormat(format);
    this.dataBytes = 0;
    const header = wavHeader(this.format, 0);
    this.writeAt(0, header);
    ftruncateSync(this.openDescriptor(), header.length);
  }

  /** The samples go first: a kill in between leaves a header that claims less than there is, never more. */
  append(frames: Uint8Array): void {
    const dataBytes = this.dataBytes + frames.length;
    const header = wavHeader(this.format, dataBytes);
    this.writeAt(header.length + this.dataBytes, frames);
    if (dataBytes & 1) this.writeAt(header.length + dataBytes, Uint8Array.of(0));
    this.writeAt(0, header);
    this.dataBytes = dataBytes;
    const silence = this.format.encoding === "alaw" ? ALAW_SILENCE : 0;
    this.isSilent &&= decodeSamples(frames, this.format.encoding).every((sample) => Math.abs(sample) <= silence);
  }

  close(): void {
    const { descriptor } = this;
    if (descriptor === undefined) return;
    this.descriptor = undefined;
    try {
      fsyncSync(descriptor);
    } finally {
      closeSync(descriptor);
    }
  }

  private writeAt(position: number, bytes: Uint8Array): void {
    for (let done = 0; done < bytes.length;) {
      done += writeSync(this.openDescriptor(), bytes, done, bytes.length - done, position + done);
    }
  }

  private openDescriptor(): number {
    if (this.descriptor === undefined) throw new Error("It is closed.");
    return this.descriptor;
  }
}
