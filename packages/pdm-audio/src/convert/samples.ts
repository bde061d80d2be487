// Between the encodings, samples are doubles with full scale at ±1: wide enough to hold every encoding exactly.

import { SAMPLE_BYTES, type SampleEncoding } from "../format.js";
import { alawToLinear, linearToAlaw, linearToMulaw, mulawToLinear } from "./g711.js";

interface Codec {
  read(view: DataView, offset: number): number;
  write(view: DataView, offset: number, sample: number): void;
}

/** Far above any real signal, and low enough that sums and filters stay finite. */
const FLOAT_LIMIT = 2 ** 20;

function quantize(sample: number, fullScale: number): number {
  return Math.max(-fullScale, Math.min(fullScale - 1, Math.floor(sample * fullScale + 0.5)));
}

function integerCodec(bits: number, size: number, signed: boolean, littleEndian: boolean): Codec {
  const fullScale = 2 ** (bits - 1);
  const unusedBits = 32 - bits;
  const signFlip = signed ? 0 : 1 << 31;
  const zero = signed ? 0 : fullScale;
  const lowest = littleEndian ? 0 : size - 1;
  const stride = littleEndian ? 1 : -1;
  return {
    read(view: DataView, offset: number): number {
      let word = 0;
      for (let byte = 0; byte < size; byte++) word |= view.getUint8(offset + lowest + byte * stride) << (8 * byte);
      return ((word << unusedBits) ^ signFlip) / 2 ** 31;
    },
    write(view: DataView, offset: number, sample: number): void {
      const word = quantize(sample, fullScale) + zero;
      for (let byte = 0; byte < size; byte++) view.setUint8(offset + lowest + byte * stride, word >> (8 * byte));
    },
  };
}

/** One NaN from a guest would otherwise silence every stream that it is mixed with. */
function tame(sample: number): number {
  return Number.isNaN(sample) ? 0 : Math.max(-FLOAT_LIMIT, Math.min(FLOAT_LIMIT, sample));
}

function floatCodec(size: number, littleEndian: boolean): Codec {
  return size === 4
    ? {
        read: (view, offset) => tame(view.getFloat32(offset, littleEndian)),
        write: (view, offset, sample) => view.setFloat32(offset, sample, littleEndian),
      }
    : {
        read: (view, offset) => tame(view.getFloat64(offset, littleEndian)),
        write: (view, offset, sample) => view.setFloat64(offset, sample, littleEndian),
      };
}

function lawCodec(expand: (code: number) => number, compress: (value: number) => number): Codec {
  return {
    read: (view, offset) => expand(view.getUint8(offset)) / 0x8000,
    write: (view, offset, sample) => view.setUint8(offset, compress(quantize(sample, 0x8000))),
  };
}

/** Nearly all sound is in this encoding, so it skips the loop over bytes. */
const S16LE: Codec = {
  read: (view, offset) => view.getInt16(offset, true) / 0x8000,
  write: (view, offset, sample) => view.setInt16(offset, quantize(sample, 0x8000), true),
};

function codecFor(encoding: SampleEncoding): Codec {
  if (encoding === "s16le") return S16LE;
  if (encoding === "alaw") return lawCodec(alawToLinear, linearToAlaw);
  if (encoding === "mulaw") return lawCodec(mulawToLinear, linearToMulaw);
  const size = SAMPLE_BYTES[encoding];
  const littleEndian = !encoding.endsWith("be");
  if (encoding.startsWith("f")) return floatCodec(size, littleEndian);
  return integerCodec(parseInt(encoding.slice(1), 10), size, encoding.startsWith("s"), littleEndian);
}

/** Reads every whole sample, with full scale at ±1. */
export function decodeSamples(bytes: Uint8Array, encoding: SampleEncoding): Float64Array {
  const codec = codecFor(encoding);
  const size = SAMPLE_BYTES[encoding];
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const samples = new Float64Array(Math.floor(bytes.length / size));
  for (let index = 0; index < samples.length; index++) samples[index] = codec.read(view, index * size);
  return samples;
}

/** Stores samples, rounded to the nearest value. Encodings other than float clip at ±1. */
export function encodeSamples(samples: ArrayLike<number>, encoding: SampleEncoding): Uint8Array {
  const codec = codecFor(encoding);
  const size = SAMPLE_BYTES[encoding];
  const view = new DataView(new ArrayBuffer(samples.length * size));
  for (let index = 0; index < samples.length; index++) codec.write(view, index * size, samples[index]);
  return new Uint8Array(view.buffer);
}

/** Fills `bytes` with silence, which is not zero in unsigned and G.711 encodings. */
export function fillSilence(bytes: Uint8Array, encoding: SampleEncoding): void {
  const silence = encodeSamples([0], encoding);
  for (let index = 0; index < bytes.length; index++) bytes[index] = silence[index % silence.length];
}
