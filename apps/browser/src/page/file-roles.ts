import type { FileRole } from "../protocol.js";
import { parseLayerName } from "../storage.js";

/** Up to the end of a CD's first volume descriptor. */
const HEAD_BYTES = 0x8800;
const MULTIBOOT_SEARCH_BYTES = 8192;
const FLOPPY_KIB = [160, 180, 320, 360, 720, 1200, 1440, 1680, 1722, 2880];
const COMPRESSED = ["\x1f\x8b", "\xfd7zXZ", "\x28\xb5\x2f\xfd", "\x02\x21\x4c\x18", "BZh"];
const IMAGE_SIGNATURES = ["QFI\xfb", "KDMV", "conectix", "# Disk DescriptorFile"];
/** `@vm/disk` reads these, or says why it cannot. */
const IMAGE_NAME = /\.(vdi|vmdk|vhdx?|qcow2?|qed|ova|dmg|wim)$/i;
const EXTENT_NAME = /-(flat|[sf]\d{3,})\.vmdk$/i;

/**
 * Guesses what a file is for, from its first bytes and then from its name.
 * @throws An error for the user, if it is nothing that a machine can use.
 */
export async function guessRole(file: File): Promise<FileRole> {
  const refuse = (problem: string): never => {
    throw new Error(`"${file.name}" ${problem}`);
  };
  const head = await file
    .slice(0, HEAD_BYTES)
    .arrayBuffer()
    .catch(() => refuse("cannot be read. If it is a folder, choose the files in it."));
  const text = String.fromCharCode(...new Uint8Array(head));
  const startsWithAny = (signatures: string[]): boolean => signatures.some((start) => text.startsWith(start));
  const { name, size } = file;

  if (size === 0) refuse("is empty.");
  if (text.startsWith("\x7fVirtualBox SavedState") || /\.sav$/i.test(name)) return "state";
  if (EXTENT_NAME.test(name) || parseLayerName(name).layer > 0) return "part";
  if (startsWithAny(IMAGE_SIGNATURES) || text.startsWith("\x7f\x10\xda\xbe", 0x40)) return "disk";
  if (text.startsWith("\x01CD001", 0x8000) && head.byteLength === HEAD_BYTES) {
    // ECMA-119, 8.4: the volume's count of blocks, and their size.
    const descriptor = new DataView(head, 0x8000);
    const volumeBytes = descriptor.getUint32(80, true) * descriptor.getUint16(128, true);
    if (size < volumeBytes) refuse(`is cut short: it has ${size} of its ${volumeBytes} bytes. Fetch it again.`);
    return "cdrom";
  }
  if (text.startsWith("CD001", 0x8001) || text.startsWith("BEA01", 0x8001)) return "cdrom";
  if (text.startsWith("HdrS", 0x202) || text.startsWith("\x7fELF")) return "kernel";
  if (text.startsWith("07070") || /^initr|\.cpio\b/i.test(name)) return "initrd";
  if (startsWithAny([...COMPRESSED, "PK\x03\x04", "7z\xbc\xaf"])) {
    return /initr/i.test(name) ? "initrd" : refuse("is compressed. Unpack it first.");
  }
  if (IMAGE_NAME.test(name)) return "disk";
  if (/\.iso$/i.test(name)) refuse("is named as a CD image, but holds none. It may be damaged.");
  if (FLOPPY_KIB.includes(size / 1024)) return "floppy";
  if (text.startsWith("\x55\xaa", 510)) return "disk";
  if (text.slice(0, MULTIBOOT_SEARCH_BYTES).includes("\x02\xb0\xad\x1b")) return "kernel";
  if (size % 512 === 0) return "disk";
  return refuse("is not a CD or disk image, a kernel, an initrd or a saved state.");
}
