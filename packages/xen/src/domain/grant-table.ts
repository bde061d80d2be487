import { PAGE_SIZE } from "@vm/pdm";
import { GTF, HOST_DOMAIN } from "../abi/constants.js";
import { grant_entry_v1 } from "../abi/structures.js";
import { MAX_GRANT_FRAMES } from "../state.js";
import type { Context } from "./context.js";
import { Refusal } from "./refusal.js";

const ENTRY = grant_entry_v1[64];
const ENTRIES_PER_FRAME = PAGE_SIZE / ENTRY.size;

export function fitsInPage(offset: number, length: number): boolean {
  return Number.isInteger(offset) && offset >= 0 && offset + length <= PAGE_SIZE;
}

/** The guest's table of version 1. Nothing stays mapped: each access looks its entry up, as Xen's grant copy does. */
export class GrantTable {
  private readonly context: Context;

  constructor(context: Context) {
    this.context = context;
  }

  get frameCount(): number {
    return Math.max(1, this.context.state().grantFrames.findLastIndex((address) => address !== undefined) + 1);
  }

  placeFrame(index: number, address: number): void {
    const { grantFrames } = this.context.state();
    if (index >= MAX_GRANT_FRAMES) throw new Refusal("EINVAL");
    this.context.ram.movePage(grantFrames[index], address);
    grantFrames[index] = address;
  }

  read(reference: number, offset: number, target: Uint8Array): boolean {
    const page = this.lookUp(reference, GTF.type_mask);
    return page !== undefined && fitsInPage(offset, target.length) && this.context.ram.read(page + offset, target);
  }

  write(reference: number, offset: number, source: Uint8Array): boolean {
    const page = this.lookUp(reference, GTF.type_mask | GTF.readonly);
    return page !== undefined && fitsInPage(offset, source.length) && this.context.ram.write(page + offset, source);
  }

  /** @param decisiveFlags - Of these, the entry must have `permit_access` and no other. */
  private lookUp(reference: number, decisiveFlags: number): number | undefined {
    const { ram } = this.context;
    const table = this.context.state().grantFrames[Math.floor(reference / ENTRIES_PER_FRAME)];
    if (table === undefined || !Number.isInteger(reference)) return undefined;
    const entry = table + (reference % ENTRIES_PER_FRAME) * ENTRY.size;
    const { flags, domid, frame } = ENTRY.decode(ram.bytes(entry, ENTRY.size));
    return (flags & decisiveFlags) === GTF.permit_access && domid === HOST_DOMAIN ? frame * PAGE_SIZE : undefined;
  }
}
