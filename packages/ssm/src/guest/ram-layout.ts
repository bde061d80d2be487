// The data of the unit "guest-memory". Each pass holds the layout, then runs of pages: see docs/saved-state-format.md.
import type { Fields, StateOf } from "../units/fields.js";
import type { UnitReader, UnitWriter } from "../units/unit.js";

export const RAM_UNIT = "guest-memory";
export const RAM_UNIT_VERSION = 1;
export const PAGE_BYTES = 4096;
export const MAX_RUN_PAGES = 256;
/** The width of an x86-64 physical address. */
export const ADDRESS_LIMIT = 2 ** 52;

const RUN_END = 0;
const RUN_ZEROS = 1;
const RUN_DATA = 2;
const RUN_HEADER_BYTES = 8;

const byteCount = { type: "u53", max: ADDRESS_LIMIT } as const;

const blockFields = {
  name: { type: "string", maxLength: 255 },
  size: byteCount,
  ranges: {
    type: "list",
    maxLength: 64,
    of: { type: "struct", fields: { address: byteCount, offset: byteCount, size: byteCount } },
  },
} as const satisfies Fields;

const layoutFields = {
  blocks: { type: "list", maxLength: 256, of: { type: "struct", fields: blockFields } },
} as const satisfies Fields;

/** More than the largest layout. */
const MAX_LAYOUT_BYTES = 2 ** 19;

export type BlockLayout = StateOf<typeof blockFields>;

/** Neighbouring pages of one block. Unless they are zeros, their bytes follow in the unit. */
export interface Run {
  readonly zeros: boolean;
  readonly blockIndex: number;
  readonly firstPage: number;
  readonly pageCount: number;
}

export function findLayoutProblem(blocks: readonly BlockLayout[]): string | undefined {
  if (new Set(blocks.map(({ name }) => name)).size < blocks.length) return "Two memory blocks have the same name";
  for (const [index, { size, ranges }] of blocks.entries()) {
    const numbers = [size, ...ranges.flatMap((range) => [range.address, range.offset, range.size])];
    if (numbers.some((number) => number % PAGE_BYTES !== 0)) return `Memory block ${index} is not in whole pages`;
    if (ranges.some((range) => range.offset + range.size > size)) return `A range lies outside memory block ${index}`;
  }
  return undefined;
}

export function writeLayout(writer: UnitWriter, blocks: BlockLayout[]): void {
  writer.struct(layoutFields, { blocks }, { markers: false });
}

export async function readLayout(reader: UnitReader): Promise<BlockLayout[]> {
  await reader.prefetch(MAX_LAYOUT_BYTES);
  const { blocks } = reader.struct(layoutFields, { markers: false });
  const problem = findLayoutProblem(blocks);
  return problem ? reader.fail(problem) : blocks;
}

export function writeRunHeader(writer: UnitWriter, run: Run): void {
  writer.u8(run.zeros ? RUN_ZEROS : RUN_DATA);
  writer.u8(run.blockIndex);
  writer.u16(run.pageCount);
  writer.u32(run.firstPage);
}

export function writeEndOfRuns(writer: UnitWriter): void {
  writer.u8(RUN_END);
}

/** Hands each run to `take`, which reads the run's bytes. */
export async function readRuns(
  reader: UnitReader,
  blocks: readonly BlockLayout[],
  take: (run: Run) => void,
): Promise<void> {
  const longestRun = RUN_HEADER_BYTES + MAX_RUN_PAGES * PAGE_BYTES;
  for (;;) {
    if (reader.available < longestRun) await reader.prefetch(2 * longestRun);
    const kind = reader.u8();
    if (kind === RUN_END) return;
    const run = {
      zeros: kind === RUN_ZEROS,
      blockIndex: reader.u8(),
      pageCount: reader.u16(),
      firstPage: reader.u32(),
    };
    const inside = (run.firstPage + run.pageCount) * PAGE_BYTES <= (blocks[run.blockIndex]?.size ?? -1);
    if (kind > RUN_DATA || run.pageCount > MAX_RUN_PAGES || !inside) {
      reader.fail(
        `A run of kind ${kind} has ${run.pageCount} pages from page ${run.firstPage} of block ${run.blockIndex}`,
      );
    }
    take(run);
  }
}
