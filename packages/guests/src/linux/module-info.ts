import { decodeText } from "../bytes.js";

/** The values of `key` in a kernel module's .modinfo section, which is a list of "key=value" strings. */
export function moduleInfo(module: Uint8Array, key: string): string[] {
  return decodeText(elfSection(module, ".modinfo"))
    .split("\0")
    .filter((field) => field.startsWith(`${key}=`))
    .map((field) => field.slice(key.length + 1));
}

/** Where the two classes of ELF keep the fields that locate a section (System V ABI, chapter 4). */
const elf32 = { e_shoff: 0x20, e_shentsize: 0x2e, e_shnum: 0x30, e_shstrndx: 0x32, sh_offset: 0x10, sh_size: 0x14 };
const elf64 = { e_shoff: 0x28, e_shentsize: 0x3a, e_shnum: 0x3c, e_shstrndx: 0x3e, sh_offset: 0x18, sh_size: 0x20 };
const EI_CLASS = 4;
const ELFCLASS64 = 2;

function elfSection(file: Uint8Array, name: string): Uint8Array {
  const view = new DataView(file.buffer, file.byteOffset, file.length);
  const half = (offset: number): number => view.getUint16(offset, true);
  const word = (offset: number): number => view.getUint32(offset, true); // A module is far below 4 GiB.
  const layout = file[EI_CLASS] === ELFCLASS64 ? elf64 : elf32;

  const headerOf = (index: number): number => word(layout.e_shoff) + index * half(layout.e_shentsize);
  const contentsOf = (index: number): Uint8Array =>
    file.subarray(word(headerOf(index) + layout.sh_offset)).subarray(0, word(headerOf(index) + layout.sh_size));

  const names = contentsOf(half(layout.e_shstrndx));
  for (let index = 0; index < half(layout.e_shnum); index++) {
    const nameOffset = word(headerOf(index));
    if (decodeText(names.subarray(nameOffset, nameOffset + name.length + 1)) === `${name}\0`) return contentsOf(index);
  }
  throw new Error(`a kernel module has no ${name} section`);
}
