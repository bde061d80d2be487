import { defineUnit, type Fields, type StateOf, type UnitBinding, type UnitDefinition } from "@vm/ssm";
import type { UnitReader, UnitWriter } from "@vm/ssm";
import type { VirtioDevice } from "../device.js";
import { queueFields, type QueueState } from "../queue/state.js";

const MAX_QUEUES = 256;

const registerFields = {
  status: "u8",
  interruptStatus: { type: "u8", max: 3 },
  configGeneration: "u8",
  deviceFeatureSelect: "u32",
  driverFeatureSelect: "u32",
  driverFeatures: { type: "array", of: "u32", length: 2 },
  queueSelect: "u32",
} as const satisfies Fields;

const transportFields = {
  /** The unit's version is the device's, so the transport's part has a version of its own. */
  layout: { type: "u8", min: 1, max: 1 },
  /** PCI configuration space. It is empty on MMIO. */
  config: { type: "bytes", maxLength: 256 },
  registers: { type: "struct", fields: registerFields },
  queues: { type: "list", of: { type: "struct", fields: queueFields }, maxLength: MAX_QUEUES },
} as const satisfies Fields;

export type Registers = StateOf<typeof registerFields>;
export type TransportState = StateOf<typeof transportFields> & { device: object };

export function initialRegisters(): Registers {
  return {
    status: 0,
    interruptStatus: 0,
    configGeneration: 0,
    deviceFeatureSelect: 0,
    driverFeatureSelect: 0,
    driverFeatures: new Uint32Array(2),
    queueSelect: 0,
  };
}

/** One unit with the device's name and version: the transport's fields, and then the device's. */
export function defineTransportUnit(
  deviceUnit: VirtioDevice["unit"],
  queues: readonly { allowsSize(size: number): boolean }[],
): UnitDefinition<Fields> {
  const { name, version } = deviceUnit;
  const isSound = ({ enabled, size, pending }: QueueState, index: number): boolean =>
    (enabled ? queues[index].allowsSize(size) : pending.length === 0) &&
    pending.every(({ head }) => head < size) &&
    new Set(pending.map(({ head }) => head)).size === pending.length;
  const transportUnit = defineUnit({
    name,
    version,
    fields: transportFields,
    check(state) {
      if (state.queues.length !== queues.length) return `It has ${state.queues.length} queues, not ${queues.length}.`;
      return state.queues.every(isSound) ? undefined : "A queue's size or pending requests are impossible.";
    },
  });

  function write(writer: UnitWriter, state: StateOf<Fields>): void {
    transportUnit.write(writer, state as TransportState);
    deviceUnit.write(writer, (state as TransportState).device);
  }

  function read(reader: UnitReader): TransportState {
    return { ...transportUnit.read(reader), device: deviceUnit.read(reader) };
  }

  const bind = (binding: UnitBinding<StateOf<Fields>>): ReturnType<typeof transportUnit.bind> => ({
    ...binding,
    name,
    version,
    oldestVersion: 1,
    save: (writer) => write(writer, binding.get()),
    load: (reader) => binding.set(read(reader)),
  });
  return { name, version, fields: transportFields, write, read, bind };
}
