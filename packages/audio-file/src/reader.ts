import { formatProblem, frameBytes, type PcmFormat, type SampleEncoding } from "@vm/pdm-audio";
import { WavError } from "./errors.js";
import * as riff from "./riff.js";

/** Random access to a file. A read past the end comes back short. */
export interface ByteSource {
  readonly size: number;
  read(offset: number, length: number): Uint8Array;
}

export interface WavLayout {
  readonly format: PcmFormat;
  readonly dataOffset: number;
  /** Whole frames that the file really has. */
  readonly dataBytes: number;
}

const MAX_CHUNKS = 10_000;
const EXTENSIBLE_FMT_BYTES = 40;
const REMEDY = "Convert it with: ffmpeg -i INPUT output.wav";

const OTHER_FILES: readonly [signature: RegExp, name: string][] = [
  [/^FORM.{4}AIF/s, "an AIFF"],
  [/^fLaC/, "a FLAC"],
  [/^OggS/, "an Ogg"],
  [/^(ID3|\xff[\xe2\xe3\xf2\xf3\xfa\xfb])/, "an MP3"],
  [/^.{4}ftyp/s, "an MP4"],
  [/^riff/, "a Wave64"],
  [/^\.snd/, "a Sun AU"],
  [/^caff/, "a CAF"],
];
const COMPRESSIONS: Readonly<Record<number, string>> = {
  0x02: "Microsoft ADPCM",
  0x11: "IMA ADPCM",
  0x31: "GSM 6.10",
  0x50: "MPEG",
  0x55: "MP3",
  0xff: "AAC",
  0x2000: "AC-3",
};

/**
 * Reads a RIFF, RIFX or RF64 WAVE file. `frames` is a view of `file`.
 * @throws {@link WavError}
 */
export function decodeWav(file: Uint8Array): { format: PcmFormat; frames: Uint8Array } {
  const { format, dataOffset, dataBytes } = readLayout(bytesSource(file));
  return { format, frames: file.subarray(dataOffset, dataOffset + dataBytes) };
}

export function bytesSource(file: Uint8Array): ByteSource {
  return { size: file.length, read: (offset, length) => file.subarray(offset, offset + length) };
}

export function readLayout(source: ByteSource): WavLayout {
  const signature = text(source.read(0, 12));
  if (!/^(RIFF|RIFX|RF64|BW64).{4}WAVE/s.test(signature)) throw otherFormat(signature);
  const littleEndian = !signature.startsWith("RIFX");
  const sizeAt = (offset: number): number => view(source.read(offset, 4)).getUint32(0, littleEndian);
  const isFinished = sizeAt(4) + 8 === source.size;

  let format: PcmFormat | undefined;
  let data: { offset: number; size: number } | undefined;
  let longDataSize = Infinity;
  for (let offset = 12, count = 0; offset + 8 <= source.size && !(format && data); count++) {
    if (count === MAX_CHUNKS) throw damaged(`it has no sound in its first ${MAX_CHUNKS} chunks`);
    const id = text(source.read(offset, 4));
    const body = offset + 8;
    let size = sizeAt(offset + 4);
    if (id === "fmt ") {
      format = readFormat(view(source.read(body, Math.min(size, EXTENSIBLE_FMT_BYTES))), littleEndian);
    } else if (id === "ds64" && body + 16 <= source.size) {
      longDataSize = Number(view(source.read(body + 8, 8)).getBigUint64(0, true)) || Infinity;
    } else if (id === "data") {
      // A writer that cannot seek back leaves the size at zero, at all ones, or at a guess that is too large.
      if (size === riff.UNKNOWN_SIZE || (size === 0 && !isFinished)) size = longDataSize;
      data = { offset: body, size: Math.min(size, source.size - body) };
    }
    offset = body + size + (size & 1);
  }
  if (!format) throw damaged("it has no format chunk");
  if (!data) throw damaged("it has no data chunk");
  return { format, dataOffset: data.offset, dataBytes: data.size - (data.size % frameBytes(format)) };
}

function readFormat(chunk: DataView, littleEndian: boolean): PcmFormat {
  if (chunk.byteLength < 16) throw damaged("its format chunk is cut short");
  let tag = chunk.getUint16(0, littleEndian);
  const channels = chunk.getUint16(2, littleEndian);
  const rateHz = chunk.getUint32(4, littleEndian);
  const blockAlign = chunk.getUint16(12, littleEndian);
  const bits = chunk.getUint16(14, littleEndian);
  let mask = 0;
  if (tag === riff.WAVE_FORMAT_EXTENSIBLE) {
    if (chunk.byteLength < EXTENSIBLE_FMT_BYTES) throw damaged("its extensible format chunk is cut short");
    mask = chunk.getUint32(20, littleEndian);
    tag = chunk.getUint16(24, littleEndian);
    const isStandard = riff.SUBFORMAT_SUFFIX.every((byte, index) => chunk.getUint8(26 + index) === byte);
    if (!isStandard) throw unsupported("a vendor's own extensible format, such as Ambisonics");
  }
  const speakers = riff.MASK_SPEAKERS.filter((_, bit) => mask & (1 << bit));
  const encoding = encodingOf(tag, bits, littleEndian);
  const format = { encoding, rateHz, channels, ...(speakers.length === channels && { channelMap: speakers }) };
  const problem = formatProblem(format);
  if (problem) throw new WavError("WAV_UNSUPPORTED", `The WAV file cannot be used. ${problem}`);
  if (blockAlign === frameBytes(format)) return format;
  // arecord stores its S24_LE so, although the format wants an extensible header for it.
  if (encoding === "s24le" && blockAlign === 4 * channels) return { ...format, encoding: "s24_32le" };
  throw damaged(`${channels} channels of ${bits} bits do not make its frames of ${blockAlign} bytes`);
}

function encodingOf(tag: number, bits: number, littleEndian: boolean): SampleEncoding {
  const order = littleEndian ? "le" : "be";
  // Samples of 12 or 20 bits sit in the high end of whole bytes.
  const stored = 8 * Math.ceil(bits / 8);
  switch (tag) {
    case riff.WAVE_FORMAT_PCM:
      if (stored === 8) return "u8";
      if (stored === 16 || stored === 24 || stored === 32) return `s${stored}${order}`;
      throw unsupported(`${bits}-bit integers`);
    case riff.WAVE_FORMAT_IEEE_FLOAT:
      if (bits === 32 || bits === 64) return `f${bits}${order}`;
      throw unsupported(`${bits}-bit floats`);
    case riff.WAVE_FORMAT_ALAW:
      return "alaw";
    case riff.WAVE_FORMAT_MULAW:
      return "mulaw";
    default:
      throw unsupported(COMPRESSIONS[tag] ?? `format 0x${tag.toString(16).padStart(4, "0")}`);
  }
}

function otherFormat(signature: string): WavError {
  if (signature === "") return new WavError("WAV_OTHER_FORMAT", "The file is empty, not a WAV file.");
  const name = OTHER_FILES.find(([pattern]) => pattern.test(signature))?.[1];
  return new WavError("WAV_OTHER_FORMAT", `This is ${name ? `${name} file, ` : ""}not a WAV file. ${REMEDY}`);
}

function unsupported(what: string): WavError {
  return new WavError("WAV_UNSUPPORTED", `The WAV file holds ${what}, which cannot be read. ${REMEDY}`);
}

function damaged(reason: string): WavError {
  return new WavError("WAV_DAMAGED", `The WAV file is damaged: ${reason}.`);
}

function text(bytes: Uint8Array): string {
  return String.fromCharCode(...bytes);
}

function view(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}
