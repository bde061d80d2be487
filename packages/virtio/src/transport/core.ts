import type { AccessSize, GuestErrorLog, GuestMemory } from "@vm/pdm";
import type { VirtioDevice, VirtioLink, Virtqueue } from "../device.js";
import { Ram } from "../queue/ram.js";
import { SplitQueue, VIRTIO_F_EVENT_IDX, VIRTIO_F_INDIRECT_DESC, type QueueOwner } from "../queue/split-queue.js";
import { MAX_QUEUE_SIZE } from "../queue/state.js";
import { initialRegisters, type TransportState } from "./state.js";

// VIRTIO 1.2 §2.1.
const DRIVER_OK = 4;
const FEATURES_OK = 8;
const DEVICE_NEEDS_RESET = 64;
const FAILED = 128;
const VIRTIO_F_VERSION_1 = 32;
const INTERRUPT_USED_BUFFER = 1;
const INTERRUPT_CONFIG_CHANGE = 2;

export interface CoreWiring {
  readonly memory: GuestMemory;
  readonly log: GuestErrorLog;
  setInterrupt(asserted: boolean): void;
  isBusMaster(): boolean;
}

/** What all transports share (VIRTIO 1.2 §2): the status, features, queues and interrupt of one device. */
export class TransportCore<Device extends VirtioDevice> implements VirtioLink, QueueOwner {
  readonly ram: Ram;
  readonly log: GuestErrorLog;
  readonly queues: SplitQueue[] = [];
  readonly device: Device;
  registers = initialRegisters();
  private readonly wiring: CoreWiring;
  private readonly offeredFeatures = new Uint32Array(2);

  constructor(wiring: CoreWiring, createDevice: (link: VirtioLink) => Device) {
    this.wiring = wiring;
    this.log = wiring.log;
    this.ram = new Ram(wiring.memory);
    this.device = createDevice(this);
    for (const bit of [...this.device.features, VIRTIO_F_INDIRECT_DESC, VIRTIO_F_EVENT_IDX, VIRTIO_F_VERSION_1]) {
      this.offeredFeatures[bit >> 5] |= 1 << bit;
    }
  }

  get isRunning(): boolean {
    const watched = DRIVER_OK | FEATURES_OK | DEVICE_NEEDS_RESET | FAILED;
    return (this.registers.status & watched) === (DRIVER_OK | FEATURES_OK);
  }

  get mayTakeRequests(): boolean {
    return this.isRunning && this.wiring.isBusMaster();
  }

  get selectedQueue(): SplitQueue | undefined {
    return this.queues[this.registers.queueSelect];
  }

  get deviceFeatureWord(): number {
    return this.offeredFeatures[this.registers.deviceFeatureSelect] ?? 0;
  }

  get driverFeatureWord(): number {
    return this.registers.driverFeatures[this.registers.driverFeatureSelect] ?? 0;
  }

  set driverFeatureWord(value: number) {
    const { status, driverFeatures, driverFeatureSelect } = this.registers;
    if (!(status & FEATURES_OK) && driverFeatureSelect < driverFeatures.length) {
      driverFeatures[driverFeatureSelect] = value;
    }
  }

  addQueue(maxSize: number, onRequests?: (queue: Virtqueue) => void): Virtqueue {
    const queue = new SplitQueue(this, maxSize, onRequests);
    if (maxSize > MAX_QUEUE_SIZE || !queue.allowsSize(maxSize)) {
      throw new RangeError(`The size of a virtqueue is a power of two up to ${MAX_QUEUE_SIZE}, not ${maxSize}.`);
    }
    this.queues.push(queue);
    return queue;
  }

  hasFeature(bit: number): boolean {
    return (this.registers.driverFeatures[bit >> 5] & this.offeredFeatures[bit >> 5] & (1 << bit)) !== 0;
  }

  configChanged(): void {
    this.registers.configGeneration = (this.registers.configGeneration + 1) & 0xff;
    if (this.registers.status & DRIVER_OK) this.raise(INTERRUPT_CONFIG_CHANGE);
  }

  fail(problem: string): void {
    const { name } = this.device.unit;
    this.log.once(`${name}.failed`, `${name} stops until the guest resets it: ${problem}.`);
    this.registers.status |= DEVICE_NEEDS_RESET;
    this.configChanged();
  }

  signalUsedBuffers(): void {
    this.raise(INTERRUPT_USED_BUFFER);
  }

  acknowledge(bits: number): void {
    this.registers.interruptStatus &= ~bits;
    this.driveInterrupt();
  }

  writeStatus(value: number): void {
    if (value === 0) return this.reset();
    const wasRunning = this.isRunning;
    const refused = DEVICE_NEEDS_RESET | (this.acceptsFeatures() ? 0 : FEATURES_OK);
    // §2.1.1: only a reset clears a bit.
    this.registers.status |= value & 0xff & ~refused;
    if (!wasRunning) this.notifyAll();
  }

  /** Looks for requests that were added while the device could not take them. */
  notifyAll(): void {
    for (const queue of this.queues) queue.notify();
  }

  readConfig(offset: number, size: AccessSize): number {
    const bytes = this.device.readConfig?.();
    let value = 0;
    for (let i = 0; i < size; i++) value |= (bytes?.[offset + i] ?? 0) << (8 * i);
    return value >>> 0;
  }

  writeConfig(offset: number, size: AccessSize, value: number): void {
    if (offset + size > (this.device.readConfig?.().length ?? 0)) return;
    const bytes = Uint8Array.from({ length: size }, (_, i) => value >>> (8 * i));
    this.device.writeConfig?.(offset, bytes);
  }

  reset(): void {
    this.registers = initialRegisters();
    for (const queue of this.queues) queue.reset();
    this.device.reset();
    this.driveInterrupt();
  }

  getState(config: Uint8Array): TransportState {
    const queues = this.queues.map((queue) => queue.state);
    return { layout: 1, config, registers: this.registers, queues, device: this.device.state };
  }

  setState(state: TransportState): void {
    this.registers = state.registers;
    this.queues.forEach((queue, index) => queue.restore(state.queues[index]));
    this.device.state = state.device;
  }

  resynchronize(): void {
    this.driveInterrupt();
    this.device.resynchronize?.();
  }

  /** §2.2.2 and §6.2: a driver may accept only what was offered, and there is no legacy interface. */
  private acceptsFeatures(): boolean {
    const isOffered = (word: number, index: number): boolean => (word & ~this.offeredFeatures[index]) === 0;
    return this.hasFeature(VIRTIO_F_VERSION_1) && this.registers.driverFeatures.every(isOffered);
  }

  private raise(bits: number): void {
    this.registers.interruptStatus |= bits;
    this.driveInterrupt();
  }

  private driveInterrupt(): void {
    this.wiring.setInterrupt(this.registers.interruptStatus !== 0);
  }
}
