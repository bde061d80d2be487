import { checkFormat, frameBytes, sameFormat, speakersOf, type PcmFormat } from "../format.js";
import { createRemapper } from "./remap.js";
import { Resampler } from "./resampler.js";
import { decodeSamples, encodeSamples } from "./samples.js";

/** Takes one stream's decoded samples to another format's speakers and rate. */
export class Converter {
  readonly resampler: Resampler;
  private readonly remap: (samples: Float64Array) => Float64Array;
  private readonly formatsMatch: boolean;

  constructor(from: PcmFormat, to: PcmFormat) {
    this.remap = createRemapper(speakersOf(from), speakersOf(to));
    this.resampler = new Resampler(to.channels, from.rateHz, to.rateHz);
    this.formatsMatch = sameFormat(from, to);
  }

  /** Whether the original bytes may stand in for the result. */
  get transparent(): boolean {
    return this.formatsMatch && this.resampler.bypassed;
  }

  process(samples: Float64Array): Float64Array {
    return this.resampler.process(this.remap(samples));
  }
}

/** A whole recording in another encoding, speaker layout or rate, as the mixer would convert it. */
export function convertPcm(frames: Uint8Array, from: PcmFormat, to: PcmFormat): Uint8Array {
  checkFormat(from);
  checkFormat(to);
  const input = wholeFrames(frames, from);
  if (sameFormat(from, to)) return new Uint8Array(input);
  const converter = new Converter(from, to);
  const blockBytes = 4096 * frameBytes(from);
  const blocks: Uint8Array[] = [];
  for (let offset = 0; offset < input.length; offset += blockBytes) {
    const samples = decodeSamples(input.subarray(offset, offset + blockBytes), from.encoding);
    blocks.push(encodeSamples(converter.process(samples), to.encoding));
  }
  blocks.push(encodeSamples(converter.resampler.flush(), to.encoding));
  const output = new Uint8Array(blocks.reduce((total, block) => total + block.length, 0));
  let filled = 0;
  for (const block of blocks) {
    output.set(block, filled);
    filled += block.length;
  }
  return output;
}

export function wholeFrames(bytes: Uint8Array, format: PcmFormat): Uint8Array {
  return bytes.subarray(0, bytes.length - (bytes.length % frameBytes(format)));
}
