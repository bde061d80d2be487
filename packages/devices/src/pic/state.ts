import { defineUnit } from "@vm/ssm";

/** One 8259A. The masks have a bit for each of its eight inputs. */
export interface PicChipState {
  inputLevels: number;
  requested: number;
  inService: number;
  masked: number;
  /** The chipset's edge/level control register. */
  levelTriggered: number;
  vectorBase: number;
  /** The input with the highest priority. The others follow it in a circle. */
  firstPriority: number;
  /** The initialisation word that the data port takes next: 2, 3 or 4, or 0 once it holds the mask. */
  expectedWord: number;
  expectsWord4: boolean;
  single: boolean;
  autoEoi: boolean;
  rotateOnAutoEoi: boolean;
  specialFullyNested: boolean;
  specialMask: boolean;
  readsInService: boolean;
  polling: boolean;
}

export interface PicState {
  master: PicChipState;
  slave: PicChipState;
}

export function initialChipState(): PicChipState {
  return {
    inputLevels: 0,
    requested: 0,
    inService: 0,
    masked: 0,
    levelTriggered: 0,
    vectorBase: 0,
    firstPriority: 0,
    expectedWord: 0,
    expectsWord4: false,
    single: false,
    autoEoi: false,
    rotateOnAutoEoi: false,
    specialFullyNested: false,
    specialMask: false,
    readsInService: false,
    polling: false,
  };
}

const chip = {
  type: "struct",
  fields: {
    inputLevels: "u8",
    requested: "u8",
    inService: "u8",
    masked: "u8",
    levelTriggered: "u8",
    vectorBase: { type: "u8", max: 0xf8 },
    firstPriority: { type: "u8", max: 7 },
    expectedWord: { type: "u8", max: 4 },
    expectsWord4: "bool",
    single: "bool",
    autoEoi: "bool",
    rotateOnAutoEoi: "bool",
    specialFullyNested: "bool",
    specialMask: "bool",
    readsInService: "bool",
    polling: "bool",
  },
} as const;

export const picUnit = defineUnit({
  name: "pic",
  version: 1,
  fields: {
    master: chip,
    slave: chip,
  },
});
