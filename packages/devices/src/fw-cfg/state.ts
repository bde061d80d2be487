/** The items are not part of it: they follow from the machine's configuration. */
export interface FwCfgState {
  selector: number;
  /** How far the selected item has been read. */
  offset: number;
  /** The upper half of the next DMA descriptor's address. */
  dmaAddressHigh: number;
}

export function initialFwCfgState(): FwCfgState {
  return { selector: 0, offset: 0, dmaAddressHigh: 0 };
}
