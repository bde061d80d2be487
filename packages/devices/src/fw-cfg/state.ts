import { defineUnit, type StateOf } from "@vm/ssm";

/** The items are not part of it: they follow from the machine's configuration. */
export const fwCfgUnit = defineUnit({
  name: "fw-cfg",
  version: 1,
  fields: {
    selector: "u16",
    /** How far the selected item has been read. */
    offset: "u32",
    /** The upper half of the next DMA descriptor's address. */
    dmaAddressHigh: "u32",
  },
});

export type FwCfgState = StateOf<typeof fwCfgUnit>;

export function initialFwCfgState(): FwCfgState {
  return { selector: 0, offset: 0, dmaAddressHigh: 0 };
}
