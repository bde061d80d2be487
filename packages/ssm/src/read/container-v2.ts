import { describeUnit, type UnitId } from "../errors.js";
import * as layout from "../format/layout.js";
import * as structures from "../format/structures.js";
import { concatenate, latin1Bytes } from "../io/bytes.js";
import { crc32 } from "../io/crc32.js";
import type { Input } from "../io/input.js";
import { keyOf } from "../units/callbacks.js";
import { FINAL_PASS } from "../units/unit.js";
import { decodeBuildInfo, decodeName, expectEndOfStream, isNameSize } from "./container.js";
import type { Container, SavedStateHeader, StoredUnit } from "./container.js";
import { directoryBytes, readDirectory, readFooter } from "./directory.js";
import { recordParser } from "./records.js";

/** Writers before this revision left entries with offset 0 in the directory. */
const FIRST_REVISION_WITHOUT_PLACEHOLDERS = 53365;

/** Reads format 2.0. */
export class ContainerV2 implements Container {
  readonly header: Required<SavedStateHeader>;
  private readonly input: Input;
  private readonly headerCrc: number;
  private readonly checksummed: boolean;
  /** The latest occurrence of each unit, to check the directory against. */
  private readonly latest = new Map<string, StoredUnit>();
  private skippedAhead = false;
  private pass = 0;

  /** @param magic - What has been read of the header. */
  static async open(input: Input, magic: Uint8Array): Promise<ContainerV2> {
    const build = await input.read(structures.buildInfo.size);
    const rest = await input.read(structures.headerTail.size);
    const tail = structures.headerTail.decode(rest);
    if (layout.ownCrc(concatenate([magic, build, rest]), structures.HEADER_CRC_OFFSET) !== tail.crc) {
      throw input.error("SSM_BAD_CHECKSUM", "The file header is damaged: its checksum does not match", 0);
    }
    const { flags, maxRecordBytes } = tail;
    if (flags > 3 || maxRecordBytes < 1024 || maxRecordBytes > layout.BLOCK_BYTES || maxRecordBytes % 256 !== 0) {
      throw input.error(
        "SSM_UNSUPPORTED_FORMAT",
        `Header flags ${flags} with records of ${maxRecordBytes} bytes are not supported`,
        0,
      );
    }
    const info = decodeBuildInfo(input, build);
    const writtenByVirtualBox = info.major !== layout.OWN_VERSION.major;
    const live = (flags & layout.FLAG_LIVE) !== 0;
    return new ContainerV2(input, { format: "2.0", writtenByVirtualBox, live, build: info, ...tail });
  }

  private constructor(input: Input, header: Required<SavedStateHeader>) {
    this.input = input;
    this.header = header;
    this.headerCrc = input.checksum();
    this.checksummed = (header.flags & layout.FLAG_CHECKSUMMED) !== 0;
  }

  async nextUnit(): Promise<StoredUnit | undefined> {
    const unit = await this.readUnitHeader(false);
    if (unit) this.checkOrder(unit);
    else await this.checkTrailer();
    return unit;
  }

  rewind(): Promise<void> {
    this.jump(structures.HEADER_BYTES);
    this.input.restartChecksum(this.headerCrc);
    this.skippedAhead = false;
    return Promise.resolve();
  }

  async lookUp({ name, instance }: UnitId): Promise<StoredUnit | undefined> {
    const footerOffset = this.input.size! - structures.footer.size;
    this.jump(footerOffset);
    const { directoryCount } = await readFooter(this.input);
    this.jump(footerOffset - directoryBytes(directoryCount));
    const nameCrc = crc32(latin1Bytes(name));
    for (const entry of await readDirectory(this.input)) {
      if (entry.nameCrc !== nameCrc || entry.instance !== instance || entry.offset === 0) continue;
      this.jump(entry.offset);
      const unit = await this.readUnitHeader(true);
      // Two names can have the same CRC.
      if (unit?.name === name && unit.instance === instance) return unit;
    }
    return undefined;
  }

  private jump(offset: number): void {
    this.input.seek(offset);
    this.input.unit = undefined;
    this.latest.clear();
    this.pass = 0;
    this.skippedAhead = true;
  }

  private streamCrc(): number {
    return this.checksummed ? this.input.checksum() : 0;
  }

  /**
   * @param afterJump - The bytes before the header were not read, so the stream's CRC goes on from the one it holds.
   * @returns Nothing for the end marker.
   */
  private async readUnitHeader(afterJump: boolean): Promise<StoredUnit | undefined> {
    const { input } = this;
    const { offset } = input;
    const subject = input.unit ? `The header after ${describeUnit(input.unit)}` : "A unit's header";
    const expectedCrc = this.streamCrc();
    const fixed = await input.read(structures.unitHeader.size);
    const stored = structures.unitHeader.decode(fixed);
    const { version, instance, pass, nameBytes } = stored;
    const storedName = await input.read(isNameSize(nameBytes) ? nameBytes : 0);
    const name = decodeName(storedName);
    input.unit = name === undefined ? undefined : { name, instance };

    const whole = concatenate([fixed, storedName]);
    if (afterJump) input.restartChecksum(crc32(whole, stored.streamCrc));
    const intact = layout.ownCrc(whole, structures.unitHeader.offsetOf("crc")) === stored.crc;
    if (!intact || (!afterJump && stored.streamCrc !== expectedCrc)) {
      throw input.error("SSM_BAD_CHECKSUM", `${subject} is damaged: its checksum does not match`, offset);
    }
    if (stored.offset === offset && stored.flags === 0) {
      if (stored.magic === layout.UNIT_MAGIC && name !== undefined) {
        const parseRecord = recordParser(input, this.checksummed, this.header.maxRecordBytes);
        return { name, instance, version, pass, offset, parseRecord };
      }
      if (stored.magic === layout.END_MAGIC && pass === FINAL_PASS && version + instance + nameBytes === 0)
        return undefined;
    }
    throw input.error("SSM_MALFORMED", `${subject} is damaged`, offset);
  }

  private checkOrder(unit: StoredUnit): void {
    const refuse = (problem: string): Error => this.input.error("SSM_MALFORMED", problem, unit.offset);
    if (unit.pass !== FINAL_PASS && !this.header.live) throw refuse("A live pass is stored in an ordinary save");
    if (unit.pass < this.pass) throw refuse(`Pass ${unit.pass} follows a later pass`);
    this.pass = unit.pass;
    if (unit.name === layout.LIVE_CONTROL_UNIT) return;
    if (this.latest.get(keyOf(unit))?.pass === unit.pass) throw refuse("A unit is stored twice in one pass");
    this.latest.set(keyOf(unit), unit);
    if (this.latest.size > layout.MAX_DIRECTORY_ENTRIES) throw refuse("There are more units than a directory can list");
  }

  private async checkTrailer(): Promise<void> {
    const { input } = this;
    const directoryOffset = input.offset;
    const entries = await readDirectory(input);
    const footerOffset = input.offset;
    const expectedCrc = this.streamCrc();
    const { streamCrc, directoryCount } = await readFooter(input);
    if (streamCrc !== expectedCrc)
      throw input.error("SSM_BAD_CHECKSUM", "The file's checksum does not match", footerOffset);
    const counted = directoryCount === entries.length && directoryCount <= this.header.unitCount;
    if (!counted || !(this.skippedAhead || this.listsEveryUnit(entries))) {
      throw input.error("SSM_MALFORMED", "The directory does not match the stored units", directoryOffset);
    }
    await expectEndOfStream(input);
  }

  private listsEveryUnit(entries: structures.DirectoryEntry[]): boolean {
    const hasPlaceholders = this.header.build.revision < FIRST_REVISION_WITHOUT_PLACEHOLDERS;
    const real = entries.filter(({ offset }) => offset !== 0 || !hasPlaceholders);
    const listed = new Map(real.map((entry) => [entry.offset, entry]));
    const isListed = ({ name, instance, offset }: StoredUnit): boolean =>
      listed.get(offset)?.instance === instance && listed.get(offset)?.nameCrc === crc32(latin1Bytes(name));
    return real.length === this.latest.size && [...this.latest.values()].every(isListed);
  }
}
