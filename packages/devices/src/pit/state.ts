import { defineUnit } from "@vm/ssm";

/** One of the 8254's three counters. */
export interface PitCounterState {
  /** The low six bits of the control word: access (5-4), mode (3-1) and BCD (0). */
  control: number;
  /** The initial count as it was written. Zero stands for the largest. */
  reload: number;
  /** A count was written since the control word. */
  loaded: boolean;
  /** The count was loaded and, in modes 1 and 5, triggered. */
  started: boolean;
  startNs: number;
  gate: boolean;
  /** When the gate last went low, which holds the count. */
  gateFellNs: number;
  lowByteWritten: boolean;
  lowByte: number;
  lowByteRead: boolean;
  countLatched: boolean;
  latchedCount: number;
  statusLatched: boolean;
  latchedStatus: number;
}

export interface PitState {
  counters: PitCounterState[];
  /** The low four bits of port 0x61: counter 2's gate, the speaker, and two NMI masks. */
  systemControl: number;
  /** Counter 0's output has a rising edge to come, at `edgeDueNs`. */
  edgePending: boolean;
  edgeDueNs: number;
}

export function initialPitState(): PitState {
  const counter = (gate: boolean): PitCounterState => ({
    control: 0x36,
    reload: 0,
    loaded: false,
    started: false,
    startNs: 0,
    gate,
    gateFellNs: 0,
    lowByteWritten: false,
    lowByte: 0,
    lowByteRead: false,
    countLatched: false,
    latchedCount: 0,
    statusLatched: false,
    latchedStatus: 0,
  });
  return {
    counters: [counter(true), counter(true), counter(false)],
    systemControl: 0,
    edgePending: false,
    edgeDueNs: 0,
  };
}

export const pitUnit = defineUnit({
  name: "pit",
  version: 1,
  fields: {
    counters: {
      type: "list",
      length: 3,
      of: {
        type: "struct",
        fields: {
          control: { type: "u8", max: 0x3f },
          reload: "u16",
          loaded: "bool",
          started: "bool",
          startNs: "s53",
          gate: "bool",
          gateFellNs: "u53",
          lowByteWritten: "bool",
          lowByte: "u8",
          lowByteRead: "bool",
          countLatched: "bool",
          latchedCount: "u16",
          statusLatched: "bool",
          latchedStatus: "u8",
        },
      },
    },
    systemControl: { type: "u8", max: 15 },
    edgePending: "bool",
    edgeDueNs: "u53",
  },
});
