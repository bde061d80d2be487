// One 8259A, after Intel's data sheet (231468).
import { initialChipState, type PicChipState } from "./state.js";

export const CASCADE_INPUT = 2;
export const NO_INPUT = -1;

const ICW1 = 0x10;
const OCW3 = 0x08;
const OCW2_ROTATE = 0x80;
const OCW2_SPECIFIC = 0x40;
const OCW2_EOI = 0x20;

export function setInput(chip: PicChipState, input: number, high: boolean): void {
  const bit = 1 << input;
  if (high) chip.requested |= bit & (chip.levelTriggered | ~chip.inputLevels);
  else chip.requested &= ~(bit & chip.levelTriggered);
  chip.inputLevels = high ? chip.inputLevels | bit : chip.inputLevels & ~bit;
}

export function setLevelTriggered(chip: PicChipState, inputs: number): void {
  chip.levelTriggered = inputs;
  chip.requested = (chip.requested & ~inputs) | (chip.inputLevels & inputs);
}

/** The request that outranks everything in service, or `NO_INPUT`. */
export function pendingInput(chip: PicChipState): number {
  const requests = chip.requested & ~chip.masked;
  if (requests === 0) return NO_INPUT;
  const blockers = chip.specialMask ? chip.inService & ~chip.masked : chip.inService;
  const input = highestPriority(chip, requests | blockers);
  const bit = 1 << input;
  const mayNest = chip.specialFullyNested && input === CASCADE_INPUT;
  return requests & bit && (mayNest || !(blockers & bit)) ? input : NO_INPUT;
}

export function accept(chip: PicChipState, input: number): void {
  const bit = 1 << input;
  chip.requested &= ~(bit & ~chip.levelTriggered);
  if (!chip.autoEoi) chip.inService |= bit;
  else if (chip.rotateOnAutoEoi) chip.firstPriority = (input + 1) & 7;
}

export function readPort(chip: PicChipState, offset: number): number {
  if (!chip.polling) return offset === 1 ? chip.masked : chip.readsInService ? chip.inService : chip.requested;
  chip.polling = false;
  const input = pendingInput(chip);
  if (input === NO_INPUT) return 0;
  accept(chip, input);
  return 0x80 | input;
}

export function writePort(chip: PicChipState, offset: number, value: number): void {
  if (offset === 1) writeData(chip, value);
  else if (value & ICW1) beginInitialisation(chip, value);
  else if (value & OCW3) selectModes(chip, value);
  else endOrRotate(chip, value);
}

function highestPriority(chip: PicChipState, inputs: number): number {
  for (let rank = 0; rank < 8; rank++) {
    const input = (chip.firstPriority + rank) & 7;
    if (inputs & (1 << input)) return input;
  }
  return NO_INPUT;
}

function beginInitialisation(chip: PicChipState, value: number): void {
  const { inputLevels, levelTriggered } = chip;
  Object.assign(chip, initialChipState(), { inputLevels });
  setLevelTriggered(chip, levelTriggered);
  chip.expectedWord = 2;
  chip.expectsWord4 = (value & 0x01) !== 0;
  chip.single = (value & 0x02) !== 0;
}

function writeData(chip: PicChipState, value: number): void {
  const afterWord3 = chip.expectsWord4 ? 4 : 0;
  if (chip.expectedWord === 2) {
    chip.vectorBase = value & 0xf8;
    chip.expectedWord = chip.single ? afterWord3 : 3;
  } else if (chip.expectedWord === 3) {
    chip.expectedWord = afterWord3; // The board fixes the cascade's wiring.
  } else if (chip.expectedWord === 4) {
    chip.autoEoi = (value & 0x02) !== 0;
    chip.specialFullyNested = (value & 0x10) !== 0;
    chip.expectedWord = 0;
  } else {
    chip.masked = value;
  }
}

function selectModes(chip: PicChipState, value: number): void {
  chip.polling = (value & 0x04) !== 0;
  if (value & 0x02) chip.readsInService = (value & 0x01) !== 0;
  if (value & 0x40) chip.specialMask = (value & 0x20) !== 0;
}

function endOrRotate(chip: PicChipState, value: number): void {
  if (!(value & (OCW2_SPECIFIC | OCW2_EOI))) {
    chip.rotateOnAutoEoi = (value & OCW2_ROTATE) !== 0;
    return;
  }
  const endable = chip.specialMask ? chip.inService & ~chip.masked : chip.inService;
  const input = value & OCW2_SPECIFIC ? value & 7 : highestPriority(chip, endable);
  if (input === NO_INPUT) return;
  if (value & OCW2_EOI) chip.inService &= ~(1 << input);
  if (value & OCW2_ROTATE) chip.firstPriority = (input + 1) & 7;
}
