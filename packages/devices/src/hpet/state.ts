import { defineUnit, type Fields, type StateOf } from "@vm/ssm";

export const TIMER_COUNT = 3;

const timerFields = {
  config: "u16",
  comparator: "u64",
  period: "u64",
  /** Whether the lower half of the comparator was just set in periodic mode, so that the upper half may follow. */
  setsUpperHalf: "bool",
  /** When the counter next meets the comparator, if that would interrupt. */
  dueNs: { type: "optional", of: "u53" },
} as const satisfies Fields;

export const hpetUnit = defineUnit({
  name: "hpet",
  version: 1,
  fields: {
    config: "u8",
    /** A bit for each level-triggered timer that has fired. */
    status: "u8",
    /** The counter while it stands. While it runs, the clock's ticks are added. */
    counterBase: "u64",
    timers: { type: "list", length: TIMER_COUNT, of: { type: "struct", fields: timerFields } },
  },
});

export type HpetState = StateOf<typeof hpetUnit>;
export type HpetTimerState = HpetState["timers"][number];

export function initialHpetState(): HpetState {
  const timer = { config: 0, comparator: 2n ** 64n - 1n, period: 0n, setsUpperHalf: false, dueNs: undefined };
  return { config: 0, status: 0, counterBase: 0n, timers: Array.from({ length: TIMER_COUNT }, () => ({ ...timer })) };
}
