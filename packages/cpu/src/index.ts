export { createEngine, type EngineOptions } from "./create-engine.js";
export { Cpu, type CpuOptions, type CpuStop, type Registers } from "./standalone/cpu.js";
