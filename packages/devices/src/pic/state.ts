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
