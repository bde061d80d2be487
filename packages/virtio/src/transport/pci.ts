import { PciFunction, type AccessSize, type GuestErrorLog, type PciCapability, type PciSlot } from "@vm/pdm";
import type { Fields, UnitDefinition } from "@vm/ssm";
import type { VirtioDevice, VirtioLink } from "../device.js";
import { TransportCore } from "./core.js";
import { COMMON_CONFIG_SIZE, readCommonConfig, writeCommonConfig } from "./pci-common-config.js";
import { defineTransportUnit, type TransportState } from "./state.js";

const VENDOR_ID = 0x1af4;
const FIRST_DEVICE_ID = 0x1040;
const VENDOR_CAPABILITY = 0x09;
// VIRTIO 1.2 §4.1.4: the values of cfg_type.
const STRUCTURE = { common: 1, notify: 2, isr: 3, device: 4, window: 5 };
/** The first four structures have a page of BAR 0 each, in the order of their types. */
const PAGE_SIZE = 0x1000;
const BAR_SIZE = 4 * PAGE_SIZE;
const NOTIFY_MULTIPLIER = 4;
/** Offsets in a capability, after its ID and link. */
const CAPABILITY = { bar: 2, offset: 6, length: 10, data: 14 };

/** A virtio device as a modern PCI function (VIRTIO 1.2 §4.1), which interrupts on INTA#. */
export class VirtioPci<Device extends VirtioDevice = VirtioDevice> {
  readonly pci: PciFunction;
  readonly device: Device;
  /** Describes `state`, which holds the device's. */
  readonly unit: UnitDefinition<Fields>;
  private readonly core: TransportCore<Device>;

  constructor(slot: PciSlot, log: GuestErrorLog, createDevice: (link: VirtioLink) => Device) {
    const setInterrupt = (asserted: boolean): void => this.pci.setInterrupt(asserted);
    const isBusMaster = (): boolean => this.pci.busMasterEnabled;
    this.core = new TransportCore({ memory: slot.memory, log, setInterrupt, isBusMaster }, createDevice);
    this.device = this.core.device;
    this.unit = defineTransportUnit(this.device.unit, this.core.queues);
    const configSize = this.device.readConfig?.().length ?? 0;
    this.pci = new PciFunction(slot, {
      vendorId: VENDOR_ID,
      deviceId: FIRST_DEVICE_ID + this.device.deviceId,
      classCode: this.device.pciClassCode ?? 0x00_ff_00,
      revision: 1,
      subsystemVendorId: VENDOR_ID,
      subsystemId: 0x1100,
      hasInterrupt: true,
      bars: [{ kind: "mmio", size: BAR_SIZE, handler: { read: this.read.bind(this), write: this.write.bind(this) } }],
      capabilities: [
        structureCapability(STRUCTURE.common, COMMON_CONFIG_SIZE),
        structureCapability(STRUCTURE.notify, PAGE_SIZE, NOTIFY_MULTIPLIER),
        structureCapability(STRUCTURE.isr, 1),
        ...(configSize > 0 ? [structureCapability(STRUCTURE.device, configSize)] : []),
        this.windowCapability(),
      ],
      onCommandChange: () => this.core.notifyAll(),
    });
  }

  get state(): Record<string, unknown> {
    return this.core.getState(this.pci.state.config);
  }

  set state(state: Record<string, unknown>) {
    this.core.setState(state as TransportState);
    this.pci.state.config.set((state as TransportState).config);
  }

  reset(): void {
    this.pci.reset();
    this.core.reset();
  }

  /** Derives the interrupt, the mappings and the device's work from `state`, after that was replaced. */
  resynchronize(): void {
    this.pci.restore(this.pci.state);
    this.core.resynchronize();
  }

  private read(barOffset: number, size: AccessSize): number {
    const { core } = this;
    const [structure, offset] = locate(barOffset);
    if (structure === STRUCTURE.common) return readCommonConfig(core, offset, size);
    if (structure === STRUCTURE.device) return core.readConfig(offset, size);
    if (structure !== STRUCTURE.isr || offset !== 0) return 0;
    const { interruptStatus } = core.registers;
    core.acknowledge(interruptStatus);
    return interruptStatus;
  }

  private write(barOffset: number, size: AccessSize, value: number): void {
    const { core } = this;
    const [structure, offset] = locate(barOffset);
    if (structure === STRUCTURE.notify) core.queues[offset / NOTIFY_MULTIPLIER]?.notify();
    else if (structure === STRUCTURE.common) writeCommonConfig(core, offset, value);
    else if (structure === STRUCTURE.device) core.writeConfig(offset, size, value);
  }

  /** §4.1.4.9: firmware that cannot address the BAR reaches it through configuration space. */
  private windowCapability(): PciCapability {
    const access = (bytes: Uint8Array, at: number, isWrite: boolean): void => {
      const view = new DataView(bytes.buffer, bytes.byteOffset);
      const offset = view.getUint32(CAPABILITY.offset, true);
      const size = view.getUint32(CAPABILITY.length, true);
      if (at !== CAPABILITY.data || bytes[CAPABILITY.bar] !== 0 || offset + size > BAR_SIZE) return;
      if (size !== 1 && size !== 2 && size !== 4) return;
      if (isWrite) this.write(offset, size, view.getUint32(CAPABILITY.data, true) % 2 ** (8 * size));
      else view.setUint32(CAPABILITY.data, this.read(offset, size), true);
    };
    const initial = capabilityBytes(STRUCTURE.window, [0, 0, 0]);
    return {
      id: VENDOR_CAPABILITY,
      initial,
      writable: initial.map((_, index) => (index === CAPABILITY.bar || index >= CAPABILITY.offset ? 0xff : 0)),
      beforeRead: (bytes, at) => access(bytes, at, false),
      afterWrite: (bytes, at) => access(bytes, at, true),
    };
  }
}

function locate(barOffset: number): [structure: number, offset: number] {
  return [Math.floor(barOffset / PAGE_SIZE) + 1, barOffset % PAGE_SIZE];
}

function structureCapability(type: number, length: number, ...more: number[]): PciCapability {
  return { id: VENDOR_CAPABILITY, initial: capabilityBytes(type, [(type - 1) * PAGE_SIZE, length, ...more]) };
}

function capabilityBytes(type: number, words: readonly number[]): Uint8Array {
  const bytes = new Uint8Array(CAPABILITY.offset + 4 * words.length);
  bytes.set([bytes.length + 2, type]);
  words.forEach((word, index) => new DataView(bytes.buffer).setUint32(CAPABILITY.offset + 4 * index, word, true));
  return bytes;
}
