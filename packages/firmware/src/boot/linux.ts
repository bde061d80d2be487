// The 32-bit boot protocol of Linux's Documentation/arch/x86/boot.rst, which 64-bit kernels follow too.
import { alignDown, alignUp, concat, structure, u32, u64, utf8, viewOf } from "../bytes.js";
import { BootError } from "../errors.js";
import { memoryMap, MIB, usableEnd } from "../platform.js";
import { TEXT_MODE_SCREEN_INFO } from "../video/text-mode.js";
import { damaged, describeFile, requireRam, truncated } from "./plan.js";
import type { BootFile, BootPlan, BootRequest, BootSegment } from "./plan.js";

/** Offsets in the image and in the zero page, which share the setup header. */
const FIELD = {
  screenInfo: 0x000,
  e820Count: 0x1e8,
  setupSectors: 0x1f1,
  systemSize: 0x1f4,
  headerJump: 0x201,
  magic: 0x202,
  version: 0x206,
  loaderType: 0x210,
  loadFlags: 0x211,
  entry: 0x214,
  initrdAddress: 0x218,
  initrdSize: 0x21c,
  commandLine: 0x228,
  initrdLimit: 0x22c,
  alignment: 0x230,
  relocatable: 0x234,
  commandLineLimit: 0x238,
  setupData: 0x250,
  preferredAddress: 0x258,
  initSize: 0x260,
  e820Table: 0x2d0,
};
const MAGIC = 0x5372_6448; // "HdrS"
const SECTOR_BYTES = 512;
const LOADED_HIGH = 0x01;
const UNREGISTERED_LOADER = 0xff;
const SETUP_RNG_SEED = 9;
const SEED_BYTES = 32;

const ZERO_PAGE_ADDRESS = 0x1_0000;
const SETUP_DATA_ADDRESS = 0x1_1000;
const COMMAND_LINE_ADDRESS = 0x2_0000;
const COMMAND_LINE_ROOM = 0xffff;

interface Image {
  readonly version: number;
  readonly code: Uint8Array;
  readonly loadAddress: number;
  readonly entry: number;
  /** The end of what the kernel uses until it has read the memory map. */
  readonly end: number;
  readonly initrdEnd: number;
  readonly commandLineLimit: number;
}

export function isLinuxImage(bytes: Uint8Array): boolean {
  return bytes.length >= FIELD.version && viewOf(bytes).getUint32(FIELD.magic, true) === MAGIC;
}

export function planLinuxBoot({
  kernel,
  initrd,
  modules,
  commandLine = "console=ttyS0",
  ramBytes,
}: BootRequest): BootPlan {
  if (modules?.length) {
    throw new BootError(
      "BOOT_UNSUPPORTED",
      `"${kernel.name}" is a Linux kernel, which takes no modules.`,
      "Give it an initrd.",
    );
  }
  const image = readImage(kernel);
  requireRam(`The kernel "${kernel.name}", once unpacked,`, image.end, ramBytes);
  const initrdSegment = initrd?.bytes.length ? placeInitrd(initrd, image, ramBytes) : undefined;
  const takesSetupData = image.version >= 0x209;
  const map = memoryMap(ramBytes);
  const zeroPage = structure(4096, {
    [FIELD.screenInfo]: TEXT_MODE_SCREEN_INFO,
    [FIELD.e820Count]: [map.length],
    [FIELD.setupSectors]: kernel.bytes.subarray(FIELD.setupSectors, FIELD.magic + kernel.bytes[FIELD.headerJump]),
    [FIELD.loaderType]: [UNREGISTERED_LOADER],
    [FIELD.entry]: u32(image.entry),
    [FIELD.initrdAddress]: u32(initrdSegment?.address ?? 0),
    [FIELD.initrdSize]: u32(initrdSegment?.bytes.length ?? 0),
    [FIELD.commandLine]: u32(COMMAND_LINE_ADDRESS),
    [FIELD.setupData]: u64(takesSetupData ? SETUP_DATA_ADDRESS : 0),
    [FIELD.e820Table]: concat(...map),
  });
  const seedHeader = concat(u64(0), u32(SETUP_RNG_SEED), u32(SEED_BYTES));
  return {
    segments: [
      { address: ZERO_PAGE_ADDRESS, bytes: zeroPage },
      { address: SETUP_DATA_ADDRESS, bytes: seedHeader },
      { address: COMMAND_LINE_ADDRESS, bytes: encodeCommandLine(commandLine, image), zeroCount: 1 },
      { address: image.loadAddress, bytes: image.code },
      ...(initrdSegment ? [initrdSegment] : []),
    ],
    registers: { rip: image.entry, rsi: ZERO_PAGE_ADDRESS },
    randomSeed: { address: SETUP_DATA_ADDRESS + seedHeader.length, size: SEED_BYTES },
  };
}

function readImage(kernel: BootFile): Image {
  const { bytes } = kernel;
  const setupBytes = ((bytes[FIELD.setupSectors] || 4) + 1) * SECTOR_BYTES;
  if (bytes.length <= setupBytes) throw truncated(kernel, setupBytes + 1);
  const view = viewOf(bytes);
  const version = view.getUint16(FIELD.version, true);
  if (version < 0x202 || !(bytes[FIELD.loadFlags] & LOADED_HIGH)) {
    const problem = `The kernel "${kernel.name}" is a zImage, or older than boot protocol 2.02.`;
    throw new BootError("BOOT_UNSUPPORTED", problem, "Use a bzImage of Linux 2.4 or later.");
  }
  const field = (offset: number, since: number, otherwise: number): number =>
    version >= since ? view.getUint32(offset, true) : otherwise;
  // The size is rounded up to 16 bytes, and the file need not be.
  const declaredBytes = setupBytes + 16 * field(FIELD.systemSize, 0x204, 0);
  if (bytes.length + 15 < declaredBytes) throw truncated(kernel, declaredBytes);

  const code = bytes.subarray(setupBytes);
  const preferred = field(FIELD.preferredAddress, 0x20a, 0) || MIB;
  const relocatable = version >= 0x205 && bytes[FIELD.relocatable] !== 0;
  const loadAddress = relocatable ? alignUp(Math.max(preferred, MIB), field(FIELD.alignment, 0x205, 0) || 1) : MIB;
  const entryOffset = view.getUint32(FIELD.entry, true) - MIB;
  if (entryOffset < 0 || entryOffset >= code.length) throw damaged(kernel, "its entry point lies outside its code");
  // Older kernels do not say how much room they unpack into.
  const runEnd = Math.max(preferred, loadAddress) + field(FIELD.initSize, 0x20a, 4 * code.length);
  return {
    version,
    code,
    loadAddress,
    entry: loadAddress + entryOffset,
    end: alignUp(Math.max(loadAddress + code.length, runEnd), 4096),
    initrdEnd: field(FIELD.initrdLimit, 0x203, 0x37ff_ffff) + 1,
    commandLineLimit: Math.min(field(FIELD.commandLineLimit, 0x206, 255), COMMAND_LINE_ROOM),
  };
}

/** As high as it may go, which leaves the kernel the most room to choose a random address. */
function placeInitrd(initrd: BootFile, image: Image, ramBytes: number): BootSegment {
  const lowestEnd = image.end + initrd.bytes.length;
  requireRam(`${describeFile("initrd", initrd)}, beside the kernel,`, lowestEnd, ramBytes);
  if (lowestEnd > image.initrdEnd) {
    const problem = `${describeFile("initrd", initrd)} does not fit below the kernel's limit of ${Math.floor(image.initrdEnd / MIB)} MiB.`;
    throw new BootError("BOOT_OUT_OF_MEMORY", problem, "Use a smaller one.");
  }
  return {
    address: alignDown(Math.min(usableEnd(ramBytes), image.initrdEnd) - initrd.bytes.length, 4096),
    bytes: initrd.bytes,
  };
}

function encodeCommandLine(text: string, { commandLineLimit }: Image): Uint8Array {
  const bytes = utf8(text);
  if (bytes.length <= commandLineLimit) return bytes;
  const problem = `The command line has ${bytes.length} bytes, and the kernel takes up to ${commandLineLimit}.`;
  throw new BootError("BOOT_COMMAND_LINE", problem, "Shorten it.");
}
