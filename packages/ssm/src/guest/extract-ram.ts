import { SavedStateError } from "../errors.js";
import type { SavedStateReader } from "../read/reader.js";
import type { UnitReader } from "../units/unit.js";
import { PAGE_BYTES, RAM_UNIT, RAM_UNIT_VERSION, readLayout, readRuns } from "./ram-layout.js";
import { readVirtualBoxRam } from "./virtualbox-ram.js";

/**
 * Copies guest RAM out of a state, ours or VirtualBox's, into an image that starts as zeros. Zero pages are written
 * only where they replace data of an earlier live pass. It reads on from where the reader stands, to the end.
 * @param write - Puts whole pages at a guest-physical address.
 * @returns The address at which RAM ends.
 */
export async function extractRam(
  reader: SavedStateReader,
  write: (address: number, bytes: Uint8Array) => void,
): Promise<number> {
  const image = new RamImage(write);
  let found = false;
  for await (const unit of reader.units()) {
    if (unit.name === RAM_UNIT) await readOwnRam(unit, image);
    else if (unit.name === "pgm")
      await readVirtualBoxRam(unit, reader.header.live, (at, page) => image.put(at, PAGE_BYTES, page));
    else continue;
    found = true;
    if (await unit.prefetch(0)) unit.fail("More data follows the last page");
  }
  if (found) return image.end;
  throw new SavedStateError(
    "SSM_MISSING_UNIT",
    `The saved state holds no guest RAM: it has no unit "${RAM_UNIT}" or "pgm"`,
  );
}

async function readOwnRam(unit: UnitReader, image: RamImage): Promise<void> {
  if (unit.version > RAM_UNIT_VERSION) {
    const problem = `Guest RAM is saved as version ${unit.version}, and this release reads up to ${RAM_UNIT_VERSION}`;
    throw new SavedStateError("SSM_UNIT_TOO_NEW", problem, { unit });
  }
  const layout = await readLayout(unit);
  await readRuns(unit, layout, ({ zeros, blockIndex, firstPage, pageCount }) => {
    const runStart = firstPage * PAGE_BYTES;
    const runBytes = pageCount * PAGE_BYTES;
    const bytes = zeros ? undefined : unit.bytes(runBytes);
    for (const { address, offset, size } of layout[blockIndex].ranges) {
      const start = Math.max(runStart, offset);
      const end = Math.min(runStart + runBytes, offset + size);
      if (start < end)
        image.put(address + start - offset, end - start, bytes?.subarray(start - runStart, end - runStart));
    }
  });
}

const PAGES_PER_WORD = 32;

class RamImage {
  end = 0;
  private readonly write: (address: number, bytes: Uint8Array) => void;
  /** A bit for each page that holds data, in words by their index. Addresses are too sparse for an array. */
  private readonly written = new Map<number, number>();

  constructor(write: (address: number, bytes: Uint8Array) => void) {
    this.write = write;
  }

  /** @param bytes - Nothing stands for zeros. */
  put(address: number, length: number, bytes: Uint8Array | undefined): void {
    this.end = Math.max(this.end, address + length);
    if (bytes) this.write(address, bytes);
    for (let page = address / PAGE_BYTES; page < (address + length) / PAGE_BYTES; page++) {
      const index = Math.floor(page / PAGES_PER_WORD);
      const word = this.written.get(index) ?? 0;
      const bit = 1 << (page % PAGES_PER_WORD);
      if (bytes) {
        this.written.set(index, word | bit);
      } else if (word & bit) {
        this.written.set(index, word & ~bit);
        this.write(page * PAGE_BYTES, new Uint8Array(PAGE_BYTES));
      }
    }
  }
}
