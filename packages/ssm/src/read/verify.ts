import type { UnitId } from "../errors.js";
import type { ByteSource } from "../io/source.js";
import type { ProgressOptions } from "../progress.js";
import type { SavedStateHeader } from "./container.js";
import { openSavedState } from "./reader.js";

export interface SavedStateSummary {
  readonly header: SavedStateHeader;
  /** Stored bytes. */
  readonly size: number;
  /** Every pass of every unit, in the order of the stream. `length` counts expanded bytes. */
  readonly units: readonly (UnitId & { readonly version: number; readonly pass: number; readonly length: number })[];
}

const STEP_BYTES = 2 ** 18;

/** Checks every structure, checksum and compressed record without loading anything, then closes the source. */
export async function verifySavedState(source: ByteSource, options?: ProgressOptions): Promise<SavedStateSummary> {
  const reader = await openSavedState(source, options);
  try {
    const units = [];
    const scratch = new Uint8Array(STEP_BYTES);
    for await (const unit of reader.units()) {
      while (await unit.prefetch(STEP_BYTES)) unit.bytesInto(scratch.subarray(0, unit.available));
      const { name, instance, version, pass, position } = unit;
      units.push({ name, instance, version, pass, length: position });
    }
    return { header: reader.header, size: reader.offset, units };
  } finally {
    await reader.close();
  }
}
