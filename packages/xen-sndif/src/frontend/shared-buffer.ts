import type { GrantedPage, XenFrontendLink } from "@vm/xen";
import { PAGE_BYTES } from "../protocol/constants.js";
import { DIRECTORY, REFERENCES_PER_DIRECTORY_PAGE } from "../protocol/layout.js";
import { viewOf } from "../protocol/packets.js";

/** A stream's buffer, with the directory that lists its pages. */
export class SharedBuffer {
  readonly length: number;
  private readonly pages: GrantedPage[];
  private readonly directory: GrantedPage[];

  constructor(link: XenFrontendLink, length: number) {
    const grant = (count: number): GrantedPage[] => Array.from({ length: Math.ceil(count) }, () => link.grantPage());
    this.length = length;
    this.pages = grant(length / PAGE_BYTES);
    this.directory = grant(this.pages.length / REFERENCES_PER_DIRECTORY_PAGE);
    this.directory.forEach(({ bytes }, index) => {
      const view = viewOf(bytes);
      view.setUint32(DIRECTORY.gref_dir_next_page, this.directory[index + 1]?.reference ?? 0, true);
      this.pages
        .slice(index * REFERENCES_PER_DIRECTORY_PAGE, (index + 1) * REFERENCES_PER_DIRECTORY_PAGE)
        .forEach(({ reference }, entry) => view.setUint32(DIRECTORY.gref + 4 * entry, reference, true));
    });
  }

  get directoryReference(): number {
    return this.directory[0].reference;
  }

  /** From the buffer's start. */
  put(source: Uint8Array): void {
    if (source.length > this.length)
      throw new RangeError(`${source.length} bytes do not fit in a buffer of ${this.length}.`);
    for (let at = 0; at < source.length; at += PAGE_BYTES)
      this.pages[at / PAGE_BYTES].bytes.set(source.subarray(at, at + PAGE_BYTES));
  }

  get(target: Uint8Array): Uint8Array {
    for (let at = 0; at < target.length; at += PAGE_BYTES)
      target.set(this.pages[at / PAGE_BYTES].bytes.subarray(0, target.length - at), at);
    return target;
  }

  revoke(): void {
    for (const page of [...this.directory, ...this.pages]) page.revoke();
  }
}
