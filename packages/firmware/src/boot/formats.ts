import { BootError } from "../errors.js";
import { isElf, isX86Elf } from "./elf.js";
import { isLinuxImage, planLinuxBoot } from "./linux.js";
import { findMultibootHeader, planMultiboot } from "./multiboot.js";
import type { BootPlan, BootRequest } from "./plan.js";

/** Files that are often given by mistake, by the bytes that they hold at an offset. */
const LOOKALIKES: readonly (readonly [offset: number, magic: string, what: string])[] = [
  [0x38, "ARMd", "is a kernel for 64-bit ARM"],
  [0x38, "RSC\x05", "is a kernel for RISC-V"],
  [0x24, "\x18\x28\x6f\x01", "is a kernel for 32-bit ARM"],
  [0, "\x1f\x8b", "is compressed with gzip"],
  [0, "\xfd7zXZ", "is compressed with xz"],
  [0, "\x28\xb5\x2f\xfd", "is compressed with zstd"],
  [0, "07070", "is a cpio archive, such as an initrd"],
  [0x8001, "CD001", "is a CD image"],
  [0, "MZ", "is a Windows or EFI program, or a kernel that was cut short"],
];

/**
 * Checks a kernel and lays it out in RAM with its initrd and command line.
 * @throws {@link BootError} if it cannot be booted.
 */
export function planBoot(request: BootRequest): BootPlan {
  const { name, bytes } = request.kernel;
  if (isLinuxImage(bytes)) return planLinuxBoot(request);
  if (findMultibootHeader(bytes) >= 0) return planMultiboot(request);
  const remedy = "Give an x86 Linux bzImage (vmlinuz) or a Multiboot kernel.";
  throw new BootError("BOOT_UNKNOWN_FORMAT", `The kernel "${name}" ${identify(bytes)}.`, remedy);
}

function identify(bytes: Uint8Array): string {
  if (bytes.length === 0) return "is empty";
  if (isX86Elf(bytes)) return "is an ELF file without a Multiboot (version 1) header in its first 8 KiB";
  if (isElf(bytes)) return "is an ELF file for another kind of processor";
  const match = LOOKALIKES.find(
    ([offset, magic]) => String.fromCharCode(...bytes.subarray(offset, offset + magic.length)) === magic,
  );
  return match?.[2] ?? "is not in a known format";
}
