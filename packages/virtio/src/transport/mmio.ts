import type { AccessSize, GuestErrorLog, GuestMemory, InterruptLine } from "@vm/pdm";
import type { Fields, UnitDefinition } from "@vm/ssm";
import type { VirtioDevice, VirtioLink } from "../device.js";
import { TransportCore } from "./core.js";
import { defineTransportUnit, type TransportState } from "./state.js";

export interface VirtioMmioWiring {
  readonly memory: GuestMemory;
  /** Where the 4096 bytes of registers start. */
  readonly address: number;
  /** Level-triggered. */
  readonly interrupt: InterruptLine;
  readonly log: GuestErrorLog;
}

// VIRTIO 1.2 §4.2.2.
const WINDOW_SIZE = 0x1000;
const REGISTER = {
  magicValue: 0x00,
  version: 0x04,
  deviceId: 0x08,
  vendorId: 0x0c,
  deviceFeatures: 0x10,
  deviceFeaturesSelect: 0x14,
  driverFeatures: 0x20,
  driverFeaturesSelect: 0x24,
  queueSelect: 0x30,
  queueSizeMax: 0x34,
  queueSize: 0x38,
  queueReady: 0x44,
  queueNotify: 0x50,
  interruptStatus: 0x60,
  interruptAcknowledge: 0x64,
  status: 0x70,
  sharedMemoryLengthLow: 0xb0,
  sharedMemoryLengthHigh: 0xb4,
  configGeneration: 0xfc,
  config: 0x100,
};
const QUEUE_ADDRESS_HALVES = [0x80, 0x84, 0x90, 0x94, 0xa0, 0xa4];
const MAGIC_VALUE = 0x74726976;
const NO_SUCH_REGION = 0xffffffff;

/** A virtio device at a fixed address (VIRTIO 1.2 §4.2, version 2). */
export class VirtioMmio<Device extends VirtioDevice = VirtioDevice> {
  readonly device: Device;
  /** Describes `state`, which holds the device's. */
  readonly unit: UnitDefinition<Fields>;
  private readonly core: TransportCore<Device>;

  constructor(wiring: VirtioMmioWiring, createDevice: (link: VirtioLink) => Device) {
    const { memory, address, interrupt, log } = wiring;
    const setInterrupt = (asserted: boolean): void => interrupt.set(asserted);
    this.core = new TransportCore({ memory, log, setInterrupt, isBusMaster: () => true }, createDevice);
    this.device = this.core.device;
    this.unit = defineTransportUnit(this.device.unit, this.core.queues);
    memory.mapMmio(address, WINDOW_SIZE, { read: this.read.bind(this), write: this.write.bind(this) });
  }

  get state(): Record<string, unknown> {
    return this.core.getState(new Uint8Array());
  }

  set state(state: Record<string, unknown>) {
    this.core.setState(state as TransportState);
  }

  reset(): void {
    this.core.reset();
  }

  /** Derives the interrupt and the device's work from `state`, after that was replaced. */
  resynchronize(): void {
    this.core.resynchronize();
  }

  private read(offset: number, size: AccessSize): number {
    const { core } = this;
    if (offset >= REGISTER.config) return core.readConfig(offset - REGISTER.config, size);
    const values: Record<number, number | undefined> = {
      [REGISTER.magicValue]: MAGIC_VALUE,
      [REGISTER.version]: 2,
      [REGISTER.deviceId]: this.device.deviceId,
      [REGISTER.vendorId]: 0x1af4,
      [REGISTER.deviceFeatures]: core.deviceFeatureWord,
      [REGISTER.queueSizeMax]: core.selectedQueue?.maxSize,
      [REGISTER.queueReady]: core.selectedQueue?.state.enabled ? 1 : 0,
      [REGISTER.interruptStatus]: core.registers.interruptStatus,
      [REGISTER.status]: core.registers.status,
      [REGISTER.sharedMemoryLengthLow]: NO_SUCH_REGION,
      [REGISTER.sharedMemoryLengthHigh]: NO_SUCH_REGION,
      [REGISTER.configGeneration]: core.registers.configGeneration,
    };
    return size === 4 ? (values[offset] ?? 0) : 0;
  }

  private write(offset: number, size: AccessSize, value: number): void {
    const { core } = this;
    if (offset >= REGISTER.config) return core.writeConfig(offset - REGISTER.config, size, value);
    if (size !== 4) return;
    const { registers, selectedQueue } = core;
    if (offset === REGISTER.queueNotify) core.queues[value & 0xffff]?.notify();
    else if (offset === REGISTER.interruptAcknowledge) core.acknowledge(value);
    else if (offset === REGISTER.deviceFeaturesSelect) registers.deviceFeatureSelect = value;
    else if (offset === REGISTER.driverFeaturesSelect) registers.driverFeatureSelect = value;
    else if (offset === REGISTER.driverFeatures) core.driverFeatureWord = value;
    else if (offset === REGISTER.queueSelect) registers.queueSelect = value;
    else if (offset === REGISTER.queueSize) selectedQueue?.setSize(value);
    else if (offset === REGISTER.queueReady && value & 1) selectedQueue?.enable();
    else if (offset === REGISTER.queueReady) selectedQueue?.reset();
    else if (offset === REGISTER.status) core.writeStatus(value);
    else if (QUEUE_ADDRESS_HALVES.includes(offset)) {
      selectedQueue?.setAddressHalf(QUEUE_ADDRESS_HALVES.indexOf(offset), value);
    }
  }
}
