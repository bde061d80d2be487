import type { Block } from "./block.js";

/** Translations that were compiled together. V8 frees their code only once all of them are gone. */
export interface Module {
  readonly instructionCount: number;
  liveTranslations: number;
}

/** A compiled region. */
export interface Translation {
  /** Its entry in the dispatcher's table. */
  readonly tableEntry: number;
  /** The blocks that the dispatcher enters it at. It is dropped when later translations have taken them all. */
  readonly entries: Set<Block>;
  readonly blocks: readonly Block[];
  /** The numbers of the pages of storage that it has code from. */
  readonly pages: ReadonlySet<number>;
  readonly instructionCount: number;
  /** It has none while it waits to be compiled. */
  module: Module | undefined;
}
