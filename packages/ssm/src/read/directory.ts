import { DIRECTORY_MAGIC, FOOTER_MAGIC, MAX_DIRECTORY_ENTRIES, ownCrc } from "../format/layout.js";
import { directoryEntry, directoryHeader, footer, type DirectoryEntry } from "../format/structures.js";
import { concatenate } from "../io/bytes.js";
import type { Input } from "../io/input.js";

export function directoryBytes(count: number): number {
  return directoryHeader.size + count * directoryEntry.size;
}

export async function readDirectory(input: Input): Promise<DirectoryEntry[]> {
  const { offset } = input;
  const head = await input.read(directoryHeader.size);
  const { magic, crc, count } = directoryHeader.decode(head);
  if (magic !== DIRECTORY_MAGIC || count > MAX_DIRECTORY_ENTRIES) {
    throw input.error("SSM_MALFORMED", "The directory is damaged", offset);
  }
  const entries: Uint8Array[] = [];
  while (entries.length < count) entries.push(await input.read(directoryEntry.size));
  if (ownCrc(concatenate([head, ...entries]), directoryHeader.offsetOf("crc")) !== crc) {
    throw input.error("SSM_BAD_CHECKSUM", "The directory is damaged: its checksum does not match", offset);
  }
  return entries.map((entry) => directoryEntry.decode(entry));
}

export async function readFooter(input: Input): Promise<{ streamCrc: number; directoryCount: number }> {
  const { offset } = input;
  const bytes = await input.read(footer.size);
  const stored = footer.decode(bytes);
  if (ownCrc(bytes, footer.offsetOf("crc")) !== stored.crc) {
    throw input.error("SSM_BAD_CHECKSUM", "The footer is damaged: its checksum does not match", offset);
  }
  const fits = directoryBytes(stored.directoryCount) < offset;
  if (stored.magic !== FOOTER_MAGIC || stored.offset !== offset || stored.reserved !== 0 || !fits) {
    throw input.error("SSM_MALFORMED", "The footer is damaged", offset);
  }
  return stored;
}
