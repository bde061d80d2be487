import { EECD } from "./registers.js";
import type { E1000State } from "./state.js";

export const IDENTITY = { vendorId: 0x8086, deviceId: 0x100e, subsystemVendorId: 0x8086, subsystemId: 0x001e };

const WORD_COUNT = 64;
/** §5.6: the last word brings the sum of all to this. */
const CHECKSUM = 0xbaba;

// EECD: the pins of a Microwire EEPROM, and who may drive them.
const CLOCK = 1 << 0;
const CHIP_SELECT = 1 << 1;
const DATA_IN = 1 << 2;
const DATA_OUT = 1 << 3;
const FLASH_WRITE = 3 << 4;
const REQUEST = 1 << 6;
const GRANT = 1 << 7;
const PRESENT = 1 << 8;

/** A command is a start bit, two bits of operation and six of address. */
const START_BIT = 1 << 8;
const OPERATION_READ = 2;

const EERD_START = 1 << 0;
const EERD_DONE = 1 << 4;

/** The card's configuration memory. It cannot be written. */
export class Eeprom {
  private readonly words = new Uint16Array(WORD_COUNT);

  constructor(macAddress: Uint8Array) {
    const { words } = this;
    words.set([0, 2, 4].map((at) => macAddress[at] | (macAddress[at + 1] << 8)));
    // Between the two initialisation control words, which hold typical values, lie the PCI IDs.
    words.set(
      [0x4408, IDENTITY.subsystemId, IDENTITY.subsystemVendorId, IDENTITY.deviceId, IDENTITY.vendorId, 0x3040],
      0x0a,
    );
    words[WORD_COUNT - 1] = CHECKSUM - words.reduce((sum, word) => sum + word);
  }

  /** What EERD reads as after a write of `command`. */
  readWord(command: number): number {
    const address = (command >> 8) & 0xff;
    return (address << 8) | (command & EERD_START ? (this.words[address % WORD_COUNT] << 16) | EERD_DONE : 0);
  }

  readPins({ registers, eepromCommand, eepromBitCount }: E1000State): number {
    const pins = registers[EECD] | PRESENT | (registers[EECD] & REQUEST ? GRANT : 0);
    // Outside a read the line is high, which tells a writer that it need not wait. A read begins with a zero.
    if (eepromCommand >> 6 !== ((START_BIT >> 6) | OPERATION_READ)) return pins | DATA_OUT;
    if (eepromBitCount === 0) return pins;
    const bit = eepromBitCount - 1;
    const word = this.words[(eepromCommand + (bit >> 4)) % WORD_COUNT];
    return word & (0x8000 >> (bit % 16)) ? pins | DATA_OUT : pins;
  }

  writePins(state: E1000State, pins: number): void {
    const clockRises = (pins & ~state.registers[EECD] & CLOCK) !== 0;
    state.registers[EECD] = pins & (CLOCK | CHIP_SELECT | DATA_IN | FLASH_WRITE | REQUEST);
    if (!(pins & CHIP_SELECT)) state.eepromCommand = state.eepromBitCount = 0;
    else if (clockRises && state.eepromCommand & START_BIT) state.eepromBitCount = (state.eepromBitCount + 1) & 0xffff;
    else if (clockRises) state.eepromCommand = (state.eepromCommand << 1) | (pins & DATA_IN ? 1 : 0);
  }
}
