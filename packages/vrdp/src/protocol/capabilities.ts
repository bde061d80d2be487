// The capability exchange: [MS-RDPBCGR] §2.2.1.13 and §2.2.7.
import type { ColorDepth } from "../codecs/pixels.js";
import type { Entropy } from "../codecs/remotefx/rlgr.js";
import { Reader } from "../wire/reader.js";
import { concat, typedBlock, Writer } from "../wire/writer.js";
import { SERVER_CHANNEL } from "./mcs.js";
import { ControlType, encodeControlPdu } from "./share.js";

const CapabilitySet = {
  general: 1,
  bitmap: 2,
  order: 3,
  pointer: 8,
  share: 9,
  colorCache: 10,
  input: 13,
  font: 14,
  virtualChannel: 20,
  multifragment: 26,
  largePointer: 27,
  surfaceCommands: 28,
  bitmapCodecs: 29,
} as const;

const [FASTPATH_OUTPUT_SUPPORTED, LONG_CREDENTIALS_SUPPORTED, NO_BITMAP_COMPRESSION_HDR] = [1, 4, 0x400];
const DRAW_ALLOW_SKIP_ALPHA = 8;
const [SURFCMDS_SET_SURFACE_BITS, SURFCMDS_FRAME_MARKER, SURFCMDS_STREAM_SURFACE_BITS] = [2, 0x10, 0x40];
/** Scan codes, extra buttons, both fast-path flags, Unicode and the horizontal wheel. */
const INPUT_FLAGS = 0x1 | 0x4 | 0x8 | 0x20 | 0x10 | 0x100;
/** NEGOTIATEORDERSUPPORT, ZEROBOUNDSDELTASSUPPORT and COLORINDEXSUPPORT. */
const ORDER_FLAGS = 0x2a;
/** Windows' client refuses 16 MB. */
const MAX_REQUEST_BYTES = 8 * 1024 * 1024;
const REMOTEFX_GUID = [0x12, 0x2f, 0x77, 0x76, 0x72, 0xbd, 0x63, 0x44, 0xaf, 0xb3, 0xb7, 0x3c, 0x9c, 0x6f, 0x78, 0x86];
const CLW_ENTROPY_RLGR3 = 4;
export const CHANNEL_CHUNK_BYTES = 1600;

export interface Desktop {
  readonly width: number;
  readonly height: number;
  readonly colorDepth: ColorDepth;
}

export interface RemoteFxSupport {
  readonly codecId: number;
  readonly entropy: Entropy;
  readonly streamsBits: boolean;
  readonly marksFrames: boolean;
}

export interface ClientCapabilities {
  readonly fastPathOutput: boolean;
  readonly compressionHeader: boolean;
  readonly skipAlpha: boolean;
  readonly resizes: boolean;
  readonly copiesAreas: boolean;
  readonly alphaPointers: boolean;
  readonly largePointers: boolean;
  /** The most that the client puts together from fast-path fragments. */
  readonly maxUpdateBytes: number;
  readonly remoteFx: RemoteFxSupport | undefined;
}

export function encodeDemandActive({ width, height, colorDepth }: Desktop, offerRemoteFx: boolean): Uint8Array {
  const extraFlags = FASTPATH_OUTPUT_SUPPORTED | LONG_CREDENTIALS_SUPPORTED | NO_BITMAP_COMPRESSION_HDR;
  const bodies: Partial<Record<keyof typeof CapabilitySet, Writer>> = {
    // The last two bytes allow Refresh Rect and Suppress Output.
    general: new Writer().u16(1, 3, 0x200, 0, 0, extraFlags, 0, 0, 0).u8(1, 1),
    bitmap: new Writer().u16(colorDepth, 1, 1, 1, width, height, 0, 1, 1).u8(0, DRAW_ALLOW_SKIP_ALPHA).u16(1, 0),
    // Of the drawing orders only the third, ScrBlt, is used.
    order: new Writer().zeros(20).u16(1, 20, 0, 1, 0, ORDER_FLAGS).u8(0, 0, 1).zeros(49),
    pointer: new Writer().u16(1, 25, 25),
    share: new Writer().u16(SERVER_CHANNEL, 0),
    colorCache: new Writer().u16(6, 0),
    input: new Writer().u16(INPUT_FLAGS).zeros(82),
    font: new Writer().u16(1, 0),
    virtualChannel: new Writer().u32(0, CHANNEL_CHUNK_BYTES),
    multifragment: new Writer().u32(MAX_REQUEST_BYTES),
    largePointer: new Writer().u16(1),
  };
  if (offerRemoteFx) {
    const commands = SURFCMDS_SET_SURFACE_BITS | SURFCMDS_FRAME_MARKER | SURFCMDS_STREAM_SURFACE_BITS;
    bodies.surfaceCommands = new Writer().u32(commands, 0);
    bodies.bitmapCodecs = new Writer().u8(1).bytes(REMOTEFX_GUID).u8(0).u16(4).u32(0);
  }
  const sets = Object.entries(bodies).map(([name, body]) =>
    typedBlock(CapabilitySet[name as keyof typeof bodies], body),
  );
  const combined = concat(sets);
  const pdu = new Writer().u16(4, 4 + combined.length).ascii("RDP\0");
  return encodeControlPdu(ControlType.demandActive, pdu.u16(sets.length, 0).bytes(combined).u32(0).finish());
}

export function encodeDeactivateAll(): Uint8Array {
  return encodeControlPdu(ControlType.deactivateAll, new Writer().u16(1).u8(0).finish());
}

export function decodeConfirmActive(body: Reader): ClientCapabilities {
  const sourceLength = body.skip(2).u16();
  let count = body.skip(2 + sourceLength).u16();
  body.skip(2);
  const sets = new Map<number, Uint8Array>();
  while (count-- > 0 && body.remaining >= 4) sets.set(body.u16(), body.bytes(body.u16() - 4));
  /** A set or a field that the client left out reads as zero. */
  const field = (name: keyof typeof CapabilitySet, offset: number): Reader =>
    new Reader(concat([sets.get(CapabilitySet[name])?.subarray(offset) ?? new Uint8Array(0), new Uint8Array(4)]));

  const extraFlags = field("general", 10).u16();
  return {
    fastPathOutput: (extraFlags & FASTPATH_OUTPUT_SUPPORTED) !== 0,
    compressionHeader: !(extraFlags & NO_BITMAP_COMPRESSION_HDR),
    skipAlpha: (field("bitmap", 19).u8() & DRAW_ALLOW_SKIP_ALPHA) !== 0,
    resizes: field("bitmap", 14).u16() !== 0,
    copiesAreas: field("order", 34).u8() !== 0,
    alphaPointers: field("pointer", 4).u16() > 0,
    largePointers: field("largePointer", 0).u16() !== 0,
    maxUpdateBytes: field("multifragment", 0).u32(),
    remoteFx: findRemoteFx(field("bitmapCodecs", 0), field("surfaceCommands", 0).u32()),
  };
}

function findRemoteFx(codecs: Reader, commands: number): RemoteFxSupport | undefined {
  if (!(commands & (SURFCMDS_SET_SURFACE_BITS | SURFCMDS_STREAM_SURFACE_BITS))) return undefined;
  for (let count = codecs.u8(); count > 0; count--) {
    const isRemoteFx = codecs.bytes(16).every((byte, index) => byte === REMOTEFX_GUID[index]);
    const codecId = codecs.u8();
    const properties = codecs.section(codecs.u16());
    if (!isRemoteFx) continue;
    // [MS-RDPRFX] §2.2.1.1: the container's, the caps' and the capset's headers precede the list of modes.
    const [modeCount, modeBytes] = [properties.skip(29).u16(), properties.u16()];
    const entropies = Array.from({ length: modeCount }, () => properties.section(modeBytes).skip(7).u8());
    return {
      codecId,
      entropy: entropies.includes(CLW_ENTROPY_RLGR3) ? "rlgr3" : "rlgr1",
      streamsBits: (commands & SURFCMDS_STREAM_SURFACE_BITS) !== 0,
      marksFrames: (commands & SURFCMDS_FRAME_MARKER) !== 0,
    };
  }
  return undefined;
}
