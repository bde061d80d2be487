import type { Core } from "../engine/core.js";
import { ATTRIBUTE } from "../state/architecture.js";
import { findDescriptor, isNull, SYSTEM_TYPE } from "./descriptors.js";

/** LAR, LSL, VERR and VERW. */
export const INSPECTION = { RIGHTS: 0, LIMIT: 1, READABLE: 2, WRITABLE: 3 } as const;

export const NOT_VISIBLE = -1n;

const { TSS_16, LDT, BUSY_TSS_16, CALL_GATE_16, TASK_GATE, TSS, BUSY_TSS, CALL_GATE } = SYSTEM_TYPE;

/** The system descriptors that LSL shows, and the gates that LAR shows as well. Intel SDM vol. 2A. */
const SHOWN: Record<"legacy" | "long", { segments: number[]; gates: number[] }> = {
  legacy: { segments: [TSS_16, LDT, BUSY_TSS_16, TSS, BUSY_TSS], gates: [CALL_GATE_16, TASK_GATE, CALL_GATE] },
  long: { segments: [LDT, TSS, BUSY_TSS], gates: [CALL_GATE] },
};

/** The rights, the limit, zero for a segment that allows the access, or `NOT_VISIBLE`. */
export function inspectDescriptor(core: Core, inspection: number, selector: number): bigint {
  const descriptor = isNull(selector) ? undefined : findDescriptor(core, selector);
  if (!descriptor?.isVisible(core.state.cpl, selector)) return NOT_VISIBLE;
  const { segments, gates } = SHOWN[core.state.isLong ? "long" : "legacy"];
  const hasLimit = descriptor.has(ATTRIBUTE.NOT_SYSTEM) || segments.includes(descriptor.systemType);
  switch (inspection) {
    case INSPECTION.RIGHTS:
      return hasLimit || gates.includes(descriptor.systemType) ? BigInt(descriptor.high & 0x00ff_ff00) : NOT_VISIBLE;
    case INSPECTION.LIMIT:
      return hasLimit ? BigInt(descriptor.limit) : NOT_VISIBLE;
    default:
      return (inspection === INSPECTION.READABLE ? descriptor.isReadable : descriptor.isWritable) ? 0n : NOT_VISIBLE;
  }
}
