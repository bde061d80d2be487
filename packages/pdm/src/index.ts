export type { Clock, Timer } from "./clock.js";
export { PROCESSOR_CLOCK_HZ } from "./engine.js";
export type { Engine, EngineHost, InterruptController, Processor, RunExit } from "./engine.js";
export { GuestMemory, PAGE_SIZE } from "./guest-memory.js";
export type { DirtyLog, MemoryBlock, MemoryObserver, MemoryRange } from "./guest-memory.js";
export type { InterruptLine } from "./interrupt-line.js";
export { PortBus } from "./port-bus.js";
export type { AccessSize, Mapping, RegisterHandler } from "./port-bus.js";
export { GENERAL_REGISTERS, SEGMENT_REGISTERS } from "./processor-state.js";
export type {
  DescriptorTableState,
  GeneralRegister,
  ProcessorState,
  SegmentRegister,
  SegmentState,
} from "./processor-state.js";
export { createGuestErrorLog } from "./guest-error-log.js";
export type { GuestErrorLog } from "./guest-error-log.js";
export type { IsaDmaChannel, IsaDmaTransfer } from "./isa-dma.js";
export { PciFunction } from "./pci-function.js";
export type { PciBar, PciCapability, PciDescription, PciFunctionState, PciRegisters, PciSlot } from "./pci-function.js";
export { TimerQueue, VirtualClock } from "./timer-queue.js";
export * from "./hypervisor.js";
export * from "./display/index.js";
export * from "./storage/index.js";
export * from "./network/index.js";
export type { DebugAccess, DebugAction, DebugListener, DebugTarget } from "./debug-target.js";
