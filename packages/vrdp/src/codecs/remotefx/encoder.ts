// RemoteFX messages ([MS-RDPRFX] §2.2.2) inside surface commands ([MS-RDPBCGR] §2.2.9.2).
import type { RemoteFxSupport } from "../../protocol/capabilities.js";
import { concat, Writer } from "../../wire/writer.js";
import { type Picture, type Rectangle, TILE_SIZE } from "../pixels.js";
import { encodeRlgr } from "./rlgr.js";
import { quantizationFor, transformTile } from "./transform.js";

const [WBT_SYNC, WBT_CODEC_VERSIONS, WBT_CHANNELS, WBT_CONTEXT] = [0xccc0, 0xccc1, 0xccc2, 0xccc3];
const [WBT_FRAME_BEGIN, WBT_FRAME_END, WBT_REGION, WBT_EXTENSION] = [0xccc4, 0xccc5, 0xccc6, 0xccc7];
const [CBT_REGION, CBT_TILESET, CBT_TILE] = [0xcac1, 0xcac2, 0xcac3];
const [WF_MAGIC, WF_VERSION_1_0] = [0xcaccacca, 0x0100];
const [CMDTYPE_SET_SURFACE_BITS, CMDTYPE_FRAME_MARKER, CMDTYPE_STREAM_SURFACE_BITS] = [1, 4, 6];
const CODEC_ID = 1;

/** One activation's RemoteFX stream. */
export class RemoteFxEncoder {
  private readonly quantization: number[];
  /** Video mode, the ICT colour transform, the 5/3 wavelet, the entropy coder, and scalar quantisation. */
  private readonly properties: number;
  private frameCount = 0;

  constructor(
    private readonly support: RemoteFxSupport,
    quality: number,
  ) {
    this.quantization = quantizationFor(quality);
    this.properties = (1 << 3) | (1 << 5) | ((support.entropy === "rlgr3" ? 4 : 1) << 9) | (1 << 13);
  }

  /** The surface commands of one frame. Each area lies within one tile of the picture's grid. */
  encode(picture: Picture, areas: readonly Rectangle[]): Uint8Array {
    const { codecId, streamsBits, marksFrames } = this.support;
    const { width, height } = picture;
    const message = concat([...(this.frameCount === 0 ? this.headers(picture) : []), ...this.frame(picture, areas)]);
    const commands = new Writer(message.length + 64);
    if (marksFrames) commands.u16(CMDTYPE_FRAME_MARKER, 0).u32(this.frameCount);
    commands.u16(streamsBits ? CMDTYPE_STREAM_SURFACE_BITS : CMDTYPE_SET_SURFACE_BITS, 0, 0, width, height);
    commands.u8(32, 0, 0, codecId).u16(width, height).u32(message.length).bytes(message);
    if (marksFrames) commands.u16(CMDTYPE_FRAME_MARKER, 1).u32(this.frameCount);
    this.frameCount++;
    return commands.finish();
  }

  private headers({ width, height }: Picture): Uint8Array[] {
    return [
      block(WBT_SYNC, new Writer().u32(WF_MAGIC).u16(WF_VERSION_1_0)),
      block(WBT_CONTEXT, new Writer().u8(CODEC_ID, 0xff, 0).u16(TILE_SIZE, this.properties)),
      block(WBT_CODEC_VERSIONS, new Writer().u8(1, CODEC_ID).u16(WF_VERSION_1_0)),
      block(WBT_CHANNELS, new Writer().u8(1, 0).u16(width, height)),
    ];
  }

  private frame(picture: Picture, areas: readonly Rectangle[]): Uint8Array[] {
    const onChannel = (): Writer => new Writer().u8(CODEC_ID, 0);
    const region = onChannel().u8(1).u16(areas.length);
    for (const { x, y, width, height } of areas) region.u16(x, y, width, height);

    const tiles = concat(areas.map((area) => this.tile(picture, area)));
    const tileSet = onChannel().u16(CBT_TILESET, 0, (this.properties << 1) | 1);
    tileSet.u8(1, TILE_SIZE).u16(areas.length).u32(tiles.length);
    const table = this.quantization;
    for (let index = 0; index < table.length; index += 2) tileSet.u8(table[index] | (table[index + 1] << 4));
    return [
      block(WBT_FRAME_BEGIN, onChannel().u32(this.frameCount).u16(1)),
      block(WBT_REGION, region.u16(CBT_REGION, 1)),
      block(WBT_EXTENSION, tileSet.bytes(tiles)),
      block(WBT_FRAME_END, onChannel()),
    ];
  }

  private tile(picture: Picture, { x, y }: Rectangle): Uint8Array {
    const [column, row] = [Math.floor(x / TILE_SIZE), Math.floor(y / TILE_SIZE)];
    const components = transformTile(picture, column * TILE_SIZE, row * TILE_SIZE, this.quantization);
    const coded = components.map((component) => encodeRlgr(component, this.support.entropy));
    const header = new Writer().u8(0, 0, 0).u16(column, row, ...coded.map(({ length }) => length));
    return block(CBT_TILE, header.bytes(concat(coded)));
  }
}

function block(type: number, body: Writer): Uint8Array {
  const header = new Writer(6 + body.length).u16(type).u32(6 + body.length);
  return header.bytes(body.finish()).finish();
}
