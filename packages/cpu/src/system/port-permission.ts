import type { Core } from "../engine/core.js";
import { TR, VECTOR } from "../state/architecture.js";
import { Fault } from "./fault.js";

const BITMAP_OFFSET_FIELD = 0x66;

/** Raises #GP unless IOPL or the bitmap in the TSS allows the access. Intel SDM vol. 1, §19.5. */
export function checkPortAccess(core: Core, port: number, size: number): void {
  const { state } = core;
  if (state.isVirtual8086 || state.cpl > state.iopl) {
    const readWord = (offset: number): number => {
      const is16BitTask = !(state.attributes(TR) & 8);
      if (is16BitTask || offset + 1 > state.limit(TR)) throw new Fault(VECTOR.GP);
      return Number(core.linear.readInteger(state.base(TR) + BigInt(offset), 2, 0));
    };
    const denied = readWord(readWord(BITMAP_OFFSET_FIELD) + (port >> 3)) >> (port & 7);
    if (denied & ((1 << size) - 1)) throw new Fault(VECTOR.GP);
  }
}
