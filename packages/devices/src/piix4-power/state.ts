import { PciFunction } from "@vm/pdm";
import { defineUnit } from "@vm/ssm";

export interface Piix4PowerState {
  /** PCI configuration space. */
  config: Uint8Array;
  /** ACPI's PM1 registers. */
  status: number;
  enable: number;
  control: number;
  /** The count, not cut to 24 bits, at which the timer next sets its status bit. */
  timerCarryTicks: number;
  /** The APM ports 0xB2 and 0xB3. */
  apmCommand: number;
  apmStatus: number;
}

export const piix4PowerUnit = defineUnit({
  name: "acpi",
  version: 1,
  fields: {
    ...PciFunction.fields,
    status: "u16",
    enable: "u16",
    control: "u16",
    timerCarryTicks: "u53",
    apmCommand: "u8",
    apmStatus: "u8",
  },
});
