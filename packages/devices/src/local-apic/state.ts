import { defineUnit } from "@vm/ssm";

export interface LocalApicState {
  /** IA32_APIC_BASE. Its 52 bits fit a number. */
  base: number;
  id: number;
  taskPriority: number;
  logicalId: number;
  /** The top four bits of the destination format register: 15 for the flat model, 0 for clusters. */
  destinationModel: number;
  spuriousVector: number;
  /** Each of these three has a bit for each of the 256 vectors. */
  requested: Uint32Array;
  inService: Uint32Array;
  levelTriggered: Uint32Array;
  /** The errors that the last write to the error status register made visible, and those since. */
  errorStatus: number;
  newErrors: number;
  commandLow: number;
  commandHigh: number;
  /** The local vector table: timer, thermal sensor, performance counters, LINT0, LINT1 and error. */
  localVectors: Uint32Array;
  timerInitialCount: number;
  timerDivide: number;
  timerRunning: boolean;
  /** When the running timer next reaches zero. */
  timerEndNs: number;
  /** The output of the PIC. */
  lint0High: boolean;
  /** An ExtINT message came, so the next acknowledge cycle goes to the PIC. */
  externalPending: boolean;
}

export const DEFAULT_BASE_ADDRESS = 0xfee0_0000;
export const BASE_BOOTSTRAP = 1 << 8;
export const BASE_ENABLED = 1 << 11;

export const LVT_TIMER = 0;
export const LVT_LINT0 = 3;
export const LVT_ERROR = 5;
export const LVT_MASKED = 1 << 16;

/** SDM vol. 3A §11.4.7.1. */
export function initialLocalApicState(id: number): LocalApicState {
  return {
    base: DEFAULT_BASE_ADDRESS + BASE_ENABLED + (id === 0 ? BASE_BOOTSTRAP : 0),
    id,
    taskPriority: 0,
    logicalId: 0,
    destinationModel: 0xf,
    spuriousVector: 0xff,
    requested: new Uint32Array(8),
    inService: new Uint32Array(8),
    levelTriggered: new Uint32Array(8),
    errorStatus: 0,
    newErrors: 0,
    commandLow: 0,
    commandHigh: 0,
    localVectors: new Uint32Array(6).fill(LVT_MASKED),
    timerInitialCount: 0,
    timerDivide: 0,
    timerRunning: false,
    timerEndNs: 0,
    lint0High: false,
    externalPending: false,
  };
}

export const localApicUnit = defineUnit({
  name: "apic",
  version: 1,
  fields: {
    base: { type: "u53", max: 2 ** 52 - 1 },
    id: "u8",
    taskPriority: "u8",
    logicalId: "u8",
    destinationModel: { type: "u8", max: 15 },
    spuriousVector: { type: "u16", max: 0x3ff },
    requested: { type: "array", of: "u32", length: 8 },
    inService: { type: "array", of: "u32", length: 8 },
    levelTriggered: { type: "array", of: "u32", length: 8 },
    errorStatus: "u8",
    newErrors: "u8",
    commandLow: "u32",
    commandHigh: "u32",
    localVectors: { type: "array", of: "u32", length: 6 },
    timerInitialCount: "u32",
    timerDivide: { type: "u8", max: 15 },
    timerRunning: "bool",
    timerEndNs: "u53",
    lint0High: "bool",
    externalPending: "bool",
  },
});
