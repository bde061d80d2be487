import type { XenBackendLink } from "@vm/xen";
import { PAGE_BYTES } from "../protocol/constants.js";
import { DIRECTORY, REFERENCES_PER_DIRECTORY_PAGE } from "../protocol/layout.js";
import { viewOf, type Extent } from "../protocol/packets.js";
import { Refusal } from "./errors.js";
import type { PcmState } from "./state.js";

const NOTHING = new Uint8Array();

/**
 * The references of a buffer's pages, from its chain of directory pages. The buffer's size says how long the chain is.
 * One that ends early, goes on, or comes back to a page is refused, and so is a page that was not granted.
 */
export function readDirectory(link: XenBackendLink, first: number, bufferBytes: number): Uint32Array {
  const pages = new Uint32Array(Math.ceil(bufferBytes / PAGE_BYTES));
  const bytes = new Uint8Array(PAGE_BYTES);
  const view = viewOf(bytes);
  let next = first;
  for (let index = 0; index < pages.length; index++) {
    const entry = index % REFERENCES_PER_DIRECTORY_PAGE;
    if (entry === 0) {
      if (next === 0 || !link.readGrant(next, 0, bytes)) throw new Refusal("EFAULT");
      next = view.getUint32(DIRECTORY.gref_dir_next_page, true);
    }
    pages[index] = view.getUint32(DIRECTORY.gref + 4 * entry, true);
    if (pages[index] === 0 || !link.readGrant(pages[index], 0, NOTHING)) throw new Refusal("EFAULT");
  }
  // A chain that loops has no last page, whose link would be 0.
  if (next !== 0) throw new Refusal("EINVAL");
  return pages;
}

export function checkExtent({ bufferBytes }: PcmState, { offset, length }: Extent): void {
  if (offset >= bufferBytes || offset + length > bufferBytes) throw new Refusal("EINVAL");
}

function eachPiece(pcm: PcmState, offset: number, bytes: Uint8Array, copy: XenBackendLink["readGrant"]): void {
  for (let done = 0; done < bytes.length;) {
    const inPage = (offset + done) % PAGE_BYTES;
    const piece = bytes.subarray(done, done + PAGE_BYTES - inPage);
    if (!copy(pcm.pages[Math.floor((offset + done) / PAGE_BYTES)], inPage, piece)) throw new Refusal("EFAULT");
    done += piece.length;
  }
}

/** The extent must have been checked. */
export function readBuffer(link: XenBackendLink, pcm: PcmState, { offset, length }: Extent): Uint8Array {
  const bytes = new Uint8Array(length);
  eachPiece(pcm, offset, bytes, (...piece) => link.readGrant(...piece));
  return bytes;
}

export function writeBuffer(link: XenBackendLink, pcm: PcmState, offset: number, bytes: Uint8Array): void {
  eachPiece(pcm, offset, bytes, (...piece) => link.writeGrant(...piece));
}
