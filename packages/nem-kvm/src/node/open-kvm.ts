import type { Engine, EngineHost } from "@vm/pdm";
import { KvmError } from "../errors.js";
import type { HostSystem } from "../kernel/host-system.js";
import { probeKvm, type Kvm } from "../kvm.js";
import { bindLinux } from "./linux-system.js";

export interface KvmOptions {
  /**
   * `createEngine` of `@vm/cpu`. Guests see this engine's CPUID and model-specific registers, and it runs single steps
   * and whatever KVM cannot.
   */
  readonly createTranslator: (host: EngineHost) => Engine;
  /** By default `/dev/kvm`. */
  readonly device?: string;
}

/**
 * Finds out whether this host's KVM can run guests.
 * @throws A {@link KvmError} that says why not.
 */
export async function openKvm({ createTranslator, device = "/dev/kvm" }: KvmOptions): Promise<Kvm> {
  return probeKvm(await loadLinux(), device, createTranslator);
}

export async function loadLinux(): Promise<HostSystem> {
  const { platform, arch } = process;
  if (platform !== "linux" || arch !== "x64") {
    throw new KvmError("KVM_UNSUPPORTED_HOST", `KVM needs Linux on x64, and this is ${platform} on ${arch}.`);
  }
  try {
    return bindLinux((await import("koffi")).default);
  } catch (cause) {
    const problem = `KVM needs the npm package koffi, which does not load (${(cause as Error).message.split("\n")[0]}).`;
    throw new KvmError("KVM_UNSUPPORTED_HOST", `${problem} Install it with \`npm install koffi\`.`, { cause });
  }
}
