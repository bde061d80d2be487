import { defineUnit } from "@vm/ssm";

export const PIN_COUNT = 24;
export const ENTRY_MASKED = 1 << 16;

export interface IoApicState {
  id: number;
  selectedRegister: number;
  /** A bit for each pin that is asserted. */
  pinLevels: number;
  /** The redirection table: the low and then the high half of each pin's entry. */
  entries: Uint32Array;
}

export function initialIoApicState(): IoApicState {
  const entries = new Uint32Array(2 * PIN_COUNT).map((_, half) => (half % 2 === 0 ? ENTRY_MASKED : 0));
  return { id: 0, selectedRegister: 0, pinLevels: 0, entries };
}

export const ioApicUnit = defineUnit({
  name: "ioapic",
  version: 1,
  fields: {
    id: { type: "u8", max: 15 },
    selectedRegister: "u8",
    pinLevels: { type: "u32", max: 2 ** PIN_COUNT - 1 },
    entries: { type: "array", of: "u32", length: 2 * PIN_COUNT },
  },
});
