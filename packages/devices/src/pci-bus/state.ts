import { defineUnit } from "@vm/ssm";

export interface PciBusState {
  /** CONFIG_ADDRESS, at port 0xCF8. */
  address: number;
  /** The reset control register, at port 0xCF9. */
  resetControl: number;
}

export function initialPciBusState(): PciBusState {
  return { address: 0, resetControl: 0 };
}

export const pciBusUnit = defineUnit({
  name: "pci",
  version: 1,
  fields: {
    address: "u32",
    resetControl: "u8",
  },
});
