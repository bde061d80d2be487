// The loadable segments of an x86 ELF executable: System V ABI, chapters 4 and 5.
import { viewOf } from "../bytes.js";
import { BootError } from "../errors.js";
import { damaged, truncated, type BootFile, type BootSegment } from "./plan.js";

export interface LoadedImage {
  readonly segments: readonly BootSegment[];
  readonly entry: number;
}

const MAGIC = 0x464c_457f;
const LITTLE_ENDIAN = 1;
const X86_MACHINES = [3, 62];
const PT_LOAD = 1;
const MAX_SEGMENTS = 256;

/** Where the two classes keep their fields, in the file header and in a program header. */
const LAYOUTS = [
  {
    headerBytes: 52,
    table: 28,
    stride: 42,
    count: 44,
    entryBytes: 32,
    offset: 4,
    virtual: 8,
    physical: 12,
    fileSize: 16,
    size: 20,
  },
  {
    headerBytes: 64,
    table: 32,
    stride: 54,
    count: 56,
    entryBytes: 56,
    offset: 8,
    virtual: 16,
    physical: 24,
    fileSize: 32,
    size: 40,
  },
];

export function isElf(bytes: Uint8Array): boolean {
  return bytes.length >= 20 && viewOf(bytes).getUint32(0, true) === MAGIC;
}

export function isX86Elf(bytes: Uint8Array): boolean {
  return isElf(bytes) && bytes[5] === LITTLE_ENDIAN && X86_MACHINES.includes(viewOf(bytes).getUint16(18, true));
}

/** Segments go to their physical addresses, and the entry point moves with the segment that holds it. */
export function readElf(file: BootFile): LoadedImage {
  const { bytes } = file;
  const view = viewOf(bytes);
  const layout = isX86Elf(bytes) ? LAYOUTS[bytes[4] - 1] : undefined;
  if (!layout) {
    const problem = `The kernel "${file.name}" is not an x86 ELF file, and its Multiboot header gives no load addresses.`;
    throw new BootError("BOOT_UNSUPPORTED", problem, "Link it as ELF, or set bit 16 of the header's flags.");
  }
  if (bytes.length < layout.headerBytes) throw truncated(file, layout.headerBytes);
  const wide = (offset: number): bigint =>
    layout === LAYOUTS[0] ? BigInt(view.getUint32(offset, true)) : view.getBigUint64(offset, true);
  const word = (offset: number): number => Number(wide(offset));
  const [table, stride, count] = [
    word(layout.table),
    view.getUint16(layout.stride, true),
    view.getUint16(layout.count, true),
  ];
  if (stride < layout.entryBytes || count > MAX_SEGMENTS) throw damaged(file, "its ELF program headers make no sense");
  if (table + stride * count > bytes.length) throw truncated(file, table + stride * count);

  const segments: BootSegment[] = [];
  let entry = word(24);
  for (let header = table; header < table + stride * count; header += stride) {
    const [offset, address, fileSize, size] = [layout.offset, layout.physical, layout.fileSize, layout.size].map(
      (field) => word(header + field),
    );
    if (view.getUint32(header, true) !== PT_LOAD || size === 0) continue;
    if (fileSize > size) throw damaged(file, "a segment is larger in the file than in memory");
    if (fileSize > 0 && offset + fileSize > bytes.length) throw truncated(file, offset + fileSize);
    segments.push({ address, bytes: bytes.subarray(offset, offset + fileSize), zeroCount: size - fileSize });
    const entryOffset = Number(wide(24) - wide(header + layout.virtual));
    if (entryOffset >= 0 && entryOffset < size) entry = address + entryOffset;
  }
  return { segments, entry };
}
