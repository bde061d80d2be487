import { hasSignature, SECTOR_SIZE } from "../bytes.js";
import { DiskError, damaged, quote, unsupported } from "../errors.js";
import { readBytes, type ImageFile } from "../files.js";
import type { Layer, ReadBelow } from "../layers/layer.js";
import type { DiskFormat, DiskVariant } from "./format.js";
import { formatOfName } from "./index.js";
import { looksLikeDescriptor } from "./vmdk/descriptor.js";

type Signature = readonly [name: string, signature: string, offset?: number];

const OTHER_IMAGES: readonly Signature[] = [
  ["a VHDX image", "vhdxfile"],
  ["a QED image", "QED\0"],
  ["a Parallels image", "WithoutFreeSpace"],
  ["a Parallels image", "WithouFreSpacExt"],
  ["a Bochs image", "Bochs Virtual HD Image"],
  ["a cloop image", "#!/bin/sh\n#V2.0 Format"],
  ["an ESX sparse (COWD) VMDK extent", "COWD"],
  ["an ESX SEsparse VMDK extent", "\xbe\xba\xfe\xca\0\0\0\0"],
  ["a LUKS-encrypted image", "LUKS\xba\xbe"],
  ["an encrypted Apple disk image", "encrcdsa"],
  ["an Android sparse image", "\x3a\xff\x26\xed"],
  ["an EnCase (EWF) image", "EVF\x09\x0d\x0a\xff\0"],
  ["a MAME (CHD) image", "MComprHD"],
  ["a Windows (WIM) image", "MSWIM\0\0\0"],
  ["a CD image of 2352-byte sectors (BIN)", `\0${"\xff".repeat(10)}\0\0\x02\0`],
  ["a saved state", "\x7fVirtualBox SavedState"],
];

const ARCHIVES: readonly Signature[] = [
  ["a gzip file", "\x1f\x8b\x08"],
  ["an xz file", "\xfd7zXZ\0"],
  ["a bzip2 file", "1AY&SY", 4],
  ["a zstd file", "\x28\xb5\x2f\xfd"],
  ["a zip archive", "PK\x03\x04"],
  ["a 7z archive", "7z\xbc\xaf\x27\x1c"],
  ["a RAR archive", "Rar!\x1a\x07"],
];

const RAW_CONTENTS: readonly Signature[] = [
  ["a boot sector", "\x55\xaa", 510],
  ["ext2", "\x53\xef", 1080],
  ["ISO 9660", "CD001", 0x8001],
];

const findSignature = (signatures: readonly Signature[], bytes: Uint8Array): string | undefined =>
  signatures.find(([, signature, offset]) => hasSignature(bytes, signature, offset))?.[0];

function formatOfFirstSector(sector: Uint8Array): DiskFormat | undefined {
  if (hasSignature(sector, "QFI\xfb")) return "qcow2";
  if (hasSignature(sector, "\x7f\x10\xda\xbe", 0x40)) return "vdi";
  if (hasSignature(sector, "conectix")) return "vhd";
  return hasSignature(sector, "KDMV") || looksLikeDescriptor(sector) ? "vmdk" : undefined;
}

/** Virtual PC before 2004 wrote a footer of 511 bytes. */
const isVhdFooter = (sector: Uint8Array): boolean => [0, 1].some((at) => hasSignature(sector, "conectix", at));

/** A file is raw only if nothing says otherwise. */
export async function detectFormat(file: ImageFile): Promise<DiskFormat> {
  if (file.size === 0) throw damaged(file, "the file is empty");
  const head = await readBytes(file, 0, 0x8800);
  const tail = await readBytes(file, Math.max(0, file.size - SECTOR_SIZE), SECTOR_SIZE);
  const format = formatOfFirstSector(head.subarray(0, SECTOR_SIZE)) ?? (isVhdFooter(tail) ? "vhd" : undefined);
  if (format) return format;

  const other = hasSignature(tail, "koly") ? "an Apple (DMG) image" : findSignature(OTHER_IMAGES, head);
  if (other) throw unsupported(file, other);
  const isAppliance = hasSignature(head, "ustar", 257) && hasSignature(head, ".ovf", head.indexOf(0) - 4);
  const archive = isAppliance ? "an OVA archive" : findSignature(ARCHIVES, head);
  if (archive) throw unsupported(file, archive, "Unpack it first.");

  const claimed = formatOfName(file.path);
  if (claimed === "raw" || /-(flat|f\d+)\.vmdk$/i.test(file.path) || findSignature(RAW_CONTENTS, head)) return "raw";
  const problem = `The image ${quote(file.path)} is damaged: it is named as ${claimed}, but has no such header.`;
  throw new DiskError("DISK_DAMAGED", `${problem} If it is a raw disk, rename it or state its format.`);
}

export const hasNoHeader = (format: DiskFormat, variant: DiskVariant): boolean =>
  format === "raw" || (format === "vhd" && variant === "fixed");

/**
 * In a file without a header, the guest controls the bytes that {@link detectFormat} looks at. It must not make its
 * disk pass for an image whose parent is some other file of the host.
 */
export function guardFormat(file: ImageFile, layer: Layer): Layer {
  async function write(offset: number, source: Uint8Array, below: ReadBelow): Promise<void> {
    const afterwards = async (start: number): Promise<Uint8Array> => {
      const sector = new Uint8Array(SECTOR_SIZE);
      if (offset >= start + SECTOR_SIZE || offset + source.length <= start) return sector;
      await layer.read(start, sector, below);
      sector.set(
        source.subarray(Math.max(0, start - offset), start + SECTOR_SIZE - offset),
        Math.max(0, offset - start),
      );
      return sector;
    };
    const endsTheFile = layer.size >= file.size;
    const forgesFooter = endsTheFile && isVhdFooter(await afterwards(Math.max(0, layer.size - SECTOR_SIZE)));
    const forged = forgesFooter ? "vhd" : formatOfFirstSector(await afterwards(0));
    if (forged) {
      const problem = `A write was refused that would make ${quote(file.path)} look like a ${forged} image.`;
      throw new DiskError("DISK_BAD_REQUEST", `${problem} State the disk's format to allow it.`);
    }
    await layer.write(offset, source, below);
  }
  return { ...layer, write };
}
