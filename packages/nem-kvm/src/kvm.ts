import type { Engine, EngineHost } from "@vm/pdm";
import { checkFeatures, cpuidOf } from "./engine/cpuid.js";
import { KvmEngine } from "./engine/engine.js";
import { KvmDevice } from "./kernel/device.js";
import type { HostSystem } from "./kernel/host-system.js";

/** A host's KVM that has all that the engine needs. It holds nothing open: each engine does, until it is disposed. */
export interface Kvm {
  /**
   * An engine named `kvm`. It counts a nanosecond of running as an instruction.
   * @throws A `KvmError` if the kernel refuses, or a `RangeError` if `host` is deterministic.
   */
  createEngine(host: EngineHost): Engine;
}

export type CreateTranslator = (host: EngineHost) => Engine;

/** Throws a `KvmError` that says why the device at `path` cannot stand in for the translator. */
export function probeKvm(system: HostSystem, path: string, createTranslator: CreateTranslator): Kvm {
  const device = new KvmDevice(system, path);
  device.check();
  checkFeatures(cpuidOf(createTranslator, 0), device.supportedCpuid());
  return { createEngine: (host) => new KvmEngine(host, device, createTranslator) };
}
