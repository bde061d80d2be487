/** SDM vol. 3A §11.6.1. The command register, the local vector table and the I/O APIC share these codes. */
export const DELIVERY = { fixed: 0, lowestPriority: 1, smi: 2, nmi: 4, init: 5, startup: 6, external: 7 } as const;

/** An interrupt on its way to one or more local APICs. */
export interface ApicMessage {
  readonly vector: number;
  readonly deliveryMode: number;
  readonly logical: boolean;
  readonly levelTriggered: boolean;
  readonly destination: number;
}

/** Reads the two halves of an interrupt command, or of an I/O APIC's redirection entry. */
export function decodeMessage(low: number, high: number): ApicMessage {
  return {
    vector: low & 0xff,
    deliveryMode: (low >> 8) & 7,
    logical: (low & (1 << 11)) !== 0,
    levelTriggered: (low & (1 << 15)) !== 0,
    destination: high >>> 24,
  };
}
