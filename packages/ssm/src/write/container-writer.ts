import type { UnitId } from "../errors.js";
import * as layout from "../format/layout.js";
import { compress } from "../format/lzf.js";
import * as structures from "../format/structures.js";
import { concatenate, isZero, latin1Bytes } from "../io/bytes.js";
import { crc32 } from "../io/crc32.js";
import type { Output } from "../io/output.js";
import { FINAL_PASS } from "../units/unit.js";

/** A block that saves less than a sixteenth is quicker to load raw. */
const MAX_PACKED_BYTES = layout.BLOCK_BYTES - layout.BLOCK_BYTES / 16;
const BLOCK_KIB = layout.BLOCK_BYTES / 1024;

/** Writes format 2.0: the header, units made of records, the directory and the footer. */
export class ContainerWriter {
  readonly output: Output;
  private readonly directory = new Map<string, structures.DirectoryEntry>();
  private dataOffset = 0;

  constructor(output: Output, unitCount: number, live: boolean) {
    this.output = output;
    const flags = layout.FLAG_CHECKSUMMED | (live ? layout.FLAG_LIVE : 0);
    const header = concatenate([
      latin1Bytes(layout.fileMagic("2.0")),
      structures.buildInfo.encode({ ...layout.OWN_VERSION, hostBits: 64, guestAddressSize: 8, guestPointerSize: 8 }),
      structures.headerTail.encode({ unitCount, flags, maxRecordBytes: layout.BLOCK_BYTES }),
    ]);
    output.bytes(structures.seal(header, structures.HEADER_CRC_OFFSET));
  }

  beginUnit({ name, instance }: UnitId, version: number, pass: number): void {
    const nameCrc = crc32(latin1Bytes(name));
    this.directory.set(`${instance} ${name}`, { offset: this.output.offset, instance, nameCrc });
    this.unitHeader({ magic: layout.UNIT_MAGIC, version, instance, pass }, `${name}\0`);
    this.dataOffset = this.output.offset;
  }

  /** Stores up to one block as the smallest kind of record that can hold it. */
  record(data: Uint8Array): void {
    const whole = data.length === layout.BLOCK_BYTES;
    if (whole && isZero(data)) {
      this.recordHeader(layout.TAG_ZEROS, 1);
      return this.output.byte(BLOCK_KIB);
    }
    const packed = whole ? compress(data, MAX_PACKED_BYTES) : undefined;
    if (packed) {
      this.recordHeader(layout.TAG_LZF, 1 + packed.length);
      this.output.byte(BLOCK_KIB);
    } else {
      this.recordHeader(layout.TAG_RAW, data.length);
    }
    this.output.bytes(packed ?? data);
  }

  endUnit(): void {
    const { output } = this;
    const unitBytes = output.offset - this.dataOffset + layout.TERMINATOR_BYTES;
    this.recordHeader(layout.TAG_TERMINATOR, structures.terminator.size);
    const streamCrc = output.checksum();
    output.bytes(structures.terminator.encode({ flags: layout.FLAG_CHECKSUMMED, streamCrc, unitBytes }));
  }

  finish(): void {
    const { output } = this;
    const { directoryHeader, directoryEntry, footer, seal } = structures;
    this.unitHeader({ magic: layout.END_MAGIC, pass: FINAL_PASS }, "");

    const count = this.directory.size;
    const entries = [...this.directory.values()].map((entry) => directoryEntry.encode(entry));
    const directory = concatenate([directoryHeader.encode({ magic: layout.DIRECTORY_MAGIC, count }), ...entries]);
    output.bytes(seal(directory, directoryHeader.offsetOf("crc")));

    const place = { offset: output.offset, streamCrc: output.checksum() };
    const last = footer.encode({ magic: layout.FOOTER_MAGIC, ...place, directoryCount: count });
    output.bytes(seal(last, footer.offsetOf("crc")));
  }

  private unitHeader(values: { magic: string; version?: number; instance?: number; pass: number }, name: string): void {
    const { unitHeader, seal } = structures;
    const place = { offset: this.output.offset, streamCrc: this.output.checksum() };
    const fixed = unitHeader.encode({ ...values, ...place, nameBytes: name.length });
    this.output.bytes(seal(concatenate([fixed, latin1Bytes(name)]), unitHeader.offsetOf("crc")));
  }

  /** The length has the bit layout of UTF-8. */
  private recordHeader(tag: number, length: number): void {
    const { output } = this;
    output.byte(tag);
    if (length < 0x80) return output.byte(length);
    if (length < 0x800) {
      output.byte(0xc0 | (length >> 6));
    } else {
      output.byte(0xe0 | (length >> 12));
      output.byte(0x80 | ((length >> 6) & 0x3f));
    }
    output.byte(0x80 | (length & 0x3f));
  }
}
