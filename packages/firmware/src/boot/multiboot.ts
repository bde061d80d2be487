// The Multiboot Specification, version 0.6.96.
import { alignUp, concat, structure, u32, utf8, viewOf, type Bytes } from "../bytes.js";
import { BootError } from "../errors.js";
import { EBDA_ADDRESS, memoryMap, MIB, usableEnd } from "../platform.js";
import { readElf, type LoadedImage } from "./elf.js";
import { damaged, describeFile, requireRam, truncated } from "./plan.js";
import type { BootFile, BootPlan, BootRequest, BootSegment } from "./plan.js";

const HEADER_MAGIC = 0x1bad_b002;
const LOADER_MAGIC = 0x2bad_b002;
const SEARCH_BYTES = 8192;
const HEADER_GIVES_ADDRESSES = 1 << 16;
/** Bits 0 to 2 ask for aligned modules, the memory map and a video mode, which §3.1.2 lets the loader decline. */
const UNKNOWN_REQUIREMENTS = 0xfff8;
const INFO = { memory: 1 << 0, commandLine: 1 << 2, modules: 1 << 3, memoryMap: 1 << 6, loaderName: 1 << 9 };
const INFO_BYTES = 116;
const INFO_ADDRESS = 0x9000;
const FIRST_FREE_ADDRESS = 0x1000;

/** The header's offset, or -1. */
export function findMultibootHeader(bytes: Uint8Array): number {
  const view = viewOf(bytes);
  for (let offset = 0; offset + 12 <= Math.min(bytes.length, SEARCH_BYTES); offset += 4) {
    const [magic, flags, checksum] = [0, 4, 8].map((field) => view.getUint32(offset + field, true));
    if (magic === HEADER_MAGIC && (magic + flags + checksum) % 2 ** 32 === 0) return offset;
  }
  return -1;
}

export function planMultiboot(request: BootRequest): BootPlan {
  const { kernel, initrd, modules = [], commandLine, ramBytes } = request;
  const { segments, entry } = readImage(kernel);
  const contains = (segment: BootSegment): boolean => entry >= segment.address && entry < endOf(segment);
  if (!segments.some(contains)) throw damaged(kernel, "its entry point lies outside its segments");
  for (const segment of segments) checkPlace(kernel, segment, ramBytes);

  let free = alignUp(Math.max(MIB, ...segments.map(endOf)), 4096);
  const loaded = [...(initrd ? [initrd] : []), ...modules].map((file) => {
    const module = { ...file, address: free };
    requireRam(describeFile(file === initrd ? "initrd" : "module", file), endOf(module), ramBytes);
    free = alignUp(endOf(module), 4096);
    return module;
  });

  // As with QEMU and GRUB Legacy, the command line begins with the kernel's name.
  const fullCommandLine = commandLine ? `${kernel.name} ${commandLine}` : kernel.name;
  const infoAt = (address: number): BootSegment => ({
    address,
    bytes: information(address, fullCommandLine, loaded, ramBytes),
  });
  // Low memory keeps it clear of kernels that take all RAM past their own end.
  let info = infoAt(INFO_ADDRESS);
  if (endOf(info) > EBDA_ADDRESS || segments.some((segment) => overlap(segment, info))) info = infoAt(free);
  requireRam("The Multiboot information", endOf(info), ramBytes);
  return { segments: [...segments, ...loaded, info], registers: { rip: entry, rax: LOADER_MAGIC, rbx: info.address } };
}

function readImage(kernel: BootFile): LoadedImage {
  const { bytes } = kernel;
  const header = findMultibootHeader(bytes);
  const field = (offset: number): number => viewOf(bytes).getUint32(header + offset, true);
  const unknown = field(4) & UNKNOWN_REQUIREMENTS;
  if (unknown) {
    const problem = `The kernel "${kernel.name}" requires the unknown Multiboot features 0x${unknown.toString(16)}.`;
    throw new BootError("BOOT_UNSUPPORTED", problem, "Clear those bits in its header's flags.");
  }
  if (!(field(4) & HEADER_GIVES_ADDRESSES)) return readElf(kernel);

  if (header + 32 > bytes.length) throw truncated(kernel, header + 32);
  const [headerAddress, address, loadEnd, bssEnd, entry] = [12, 16, 20, 24, 28].map(field);
  const start = header - (headerAddress - address);
  const size = loadEnd === 0 ? bytes.length - start : loadEnd - address;
  const zeroCount = bssEnd === 0 ? 0 : bssEnd - address - size;
  if (start < 0 || start > header || size < 0 || zeroCount < 0) {
    throw damaged(kernel, "the addresses in its Multiboot header are out of order");
  }
  if (start + size > bytes.length) throw truncated(kernel, start + size);
  return { segments: [{ address, bytes: bytes.subarray(start, start + size), zeroCount }], entry };
}

function checkPlace(kernel: BootFile, segment: BootSegment, ramBytes: number): void {
  const { address } = segment;
  const end = endOf(segment);
  if (address < FIRST_FREE_ADDRESS || (address < MIB && end > EBDA_ADDRESS) || end > 3072 * MIB) {
    const range = `0x${address.toString(16)} to 0x${end.toString(16)}`;
    const problem = `The kernel "${kernel.name}" has a segment from ${range}, where a PC has no free RAM.`;
    throw new BootError("BOOT_UNSUPPORTED", problem, "Link it to load at 1 MiB.");
  }
  requireRam(`The kernel "${kernel.name}"`, end, ramBytes);
}

/** §3.3: the information structure, followed by all that it points to. */
function information(
  address: number,
  commandLine: string,
  modules: (BootFile & BootSegment)[],
  ramBytes: number,
): Uint8Array {
  const parts: Bytes[] = [];
  let next = address + INFO_BYTES;
  const append = (bytes: Uint8Array): number[] => {
    const pointer = u32(next);
    parts.push(bytes);
    next += bytes.length;
    return pointer;
  };
  const appendText = (text: string): number[] => {
    const bytes = utf8(text);
    return append(structure(alignUp(bytes.length + 1, 4), { 0: bytes }));
  };
  const map = concat(...memoryMap(ramBytes).flatMap((entry) => [u32(entry.length), entry]));
  const moduleList = modules.map((module) =>
    concat(u32(module.address), u32(endOf(module)), appendText(module.name), u32(0)),
  );
  const fixedPart = structure(INFO_BYTES, {
    0: u32(INFO.memory | INFO.commandLine | INFO.modules | INFO.memoryMap | INFO.loaderName),
    4: [...u32(EBDA_ADDRESS / 1024), ...u32((usableEnd(ramBytes) - MIB) / 1024)],
    16: appendText(commandLine),
    20: [...u32(modules.length), ...append(concat(...moduleList))],
    44: [...u32(map.length), ...append(map)],
    64: appendText("@vm/firmware"),
  });
  return concat(fixedPart, ...parts);
}

function endOf({ address, bytes, zeroCount = 0 }: BootSegment): number {
  return address + bytes.length + zeroCount;
}

function overlap(a: BootSegment, b: BootSegment): boolean {
  return a.address < endOf(b) && b.address < endOf(a);
}
