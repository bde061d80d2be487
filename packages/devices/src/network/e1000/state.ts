import { PciFunction } from "@vm/pdm";
import { defineUnit } from "@vm/ssm";
import { initialPhyRegisters, PHY_REGISTER_COUNT } from "./phy.js";
import { initialRegisters, REGISTER_COUNT } from "./registers.js";

export const DESCRIPTOR_BYTES = 16;
/** The longest IP packet, with room for its link's headers. */
export const MAX_PACKET_BYTES = 0x10000 + 256;

export interface E1000State {
  /** PCI configuration space. */
  config: Uint8Array;
  /** The offset of the register that the I/O BAR's data port leads to. */
  ioAddress: number;
  registers: Uint32Array;
  phyRegisters: Uint16Array;
  /** The bits that were clocked into the EEPROM, from the start bit to the end of the address. */
  eepromCommand: number;
  /** How many bits it has put out since then. */
  eepromBitCount: number;
  /** The last context descriptors, without and with segmentation. */
  checksumContext: Uint8Array;
  segmentationContext: Uint8Array;
  /** The first descriptor of the packet that is being gathered, which chooses its offloads. */
  firstDescriptor: Uint8Array;
  pieces: Uint8Array[];
  /** One more than the limit if the packet has passed it. */
  packetLength: number;
  /** When the transmitter goes on, if it has left work undone. */
  nextTurnNs: number;
}

const descriptor = { type: "bytes", length: DESCRIPTOR_BYTES } as const;

export const e1000Unit = defineUnit({
  name: "e1000",
  version: 1,
  fields: {
    ...PciFunction.fields,
    ioAddress: "u32",
    registers: { type: "array", of: "u32", length: REGISTER_COUNT },
    phyRegisters: { type: "array", of: "u16", length: PHY_REGISTER_COUNT },
    eepromCommand: { type: "u16", max: 0x1ff },
    eepromBitCount: "u16",
    checksumContext: descriptor,
    segmentationContext: descriptor,
    firstDescriptor: descriptor,
    pieces: { type: "list", of: { type: "bytes", maxLength: MAX_PACKET_BYTES }, maxLength: MAX_PACKET_BYTES },
    packetLength: { type: "u32", max: MAX_PACKET_BYTES + 1 },
    nextTurnNs: "u53",
  },
  check: ({ pieces, packetLength }) =>
    pieces.reduce((sum, piece) => sum + piece.length, 0) > packetLength ? "the packet exceeds its length" : undefined,
});

export function initialE1000State(config: Uint8Array, macAddress: Uint8Array): E1000State {
  return {
    config,
    ioAddress: 0,
    registers: initialRegisters(macAddress),
    phyRegisters: initialPhyRegisters(),
    eepromCommand: 0,
    eepromBitCount: 0,
    checksumContext: new Uint8Array(DESCRIPTOR_BYTES),
    segmentationContext: new Uint8Array(DESCRIPTOR_BYTES),
    firstDescriptor: new Uint8Array(DESCRIPTOR_BYTES),
    pieces: [],
    packetLength: 0,
    nextTurnNs: 0,
  };
}
