import { KvmError } from "../errors.js";
import { CAP, ERRNO, KVM } from "./abi.js";
import { decodeCpuidList, emptyCpuidList, type CpuidEntry } from "./cpuid-list.js";
import { callFailed, Descriptor } from "./descriptor.js";
import type { HostSystem } from "./host-system.js";
import { VirtualMachine } from "./virtual-machine.js";

/** The newest of them, VCPU_ATTRIBUTES, came with Linux 5.16. */
const REQUIRED = (Object.keys(CAP) as (keyof typeof CAP)[]).filter((name) => name !== "TSC_CONTROL");
/** The most that KVM has. */
const MAX_CPUID_ENTRIES = 256;
/** The first four letters of AuthenticAMD and HygonGenuine. */
const AMD_V_VENDORS = [0x6874_7541, 0x6f67_7948];

/** `/dev/kvm`. It is open only during a call. */
export class KvmDevice {
  readonly system: HostSystem;
  private readonly path: string;

  constructor(system: HostSystem, path: string) {
    this.system = system;
    this.path = path;
  }

  /** Throws a {@link KvmError} unless a machine with all that the engine needs can be made. */
  check(): void {
    this.use((device) => {
      if (device.attempt("KVM_GET_API_VERSION") !== KVM.API_VERSION) {
        throw new KvmError(
          "KVM_NO_DEVICE",
          `${this.path} is no KVM device with version ${KVM.API_VERSION} of the API.`,
        );
      }
      const missing = REQUIRED.filter((name) => device.call("KVM_CHECK_EXTENSION", CAP[name]) === 0);
      if (missing.length > 0) {
        const names = missing.map((name) => `KVM_CAP_${name}`).join(", ");
        throw new KvmError("KVM_MISSING_CAPABILITY", `The host's KVM lacks ${names}. Use Linux 5.16 or later.`);
      }
      // Only now does the kernel switch virtualisation on, and find out whether it can.
      device.create("KVM_CREATE_VM").close();
    });
  }

  supportedCpuid(): CpuidEntry[] {
    const list = emptyCpuidList(MAX_CPUID_ENTRIES);
    this.use((device) => device.call("KVM_GET_SUPPORTED_CPUID", list));
    return decodeCpuidList(list);
  }

  /** Otherwise it uses VT-x. */
  usesAmdV(): boolean {
    return this.supportedCpuid().some(({ leaf, ebx }) => leaf === 0 && AMD_V_VENDORS.includes(ebx));
  }

  createMachine(): VirtualMachine {
    return this.use((device) => new VirtualMachine(device));
  }

  private use<Result>(action: (device: Descriptor) => Result): Result {
    const number = this.system.open(this.path);
    if (number < 0) throw cannotOpen(this.path, number);
    const device = new Descriptor(this.system, number);
    try {
      return action(device);
    } finally {
      device.close();
    }
  }
}

function cannotOpen(path: string, result: number): KvmError {
  switch (-result) {
    case ERRNO.ENOENT:
    case ERRNO.ENODEV:
    case ERRNO.ENXIO: {
      const problem = -result === ERRNO.ENOENT ? `There is no ${path}.` : `No driver is behind ${path}.`;
      const remedy = `Enable VT-x or AMD-V and load kvm_intel or kvm_amd; give a container --device ${path}.`;
      return new KvmError("KVM_NO_DEVICE", `${problem} ${remedy}`);
    }
    case ERRNO.EACCES:
    case ERRNO.EPERM: {
      const remedy = "Join the group that owns it, usually with `sudo usermod -aG kvm $USER`, and log in again.";
      return new KvmError("KVM_NO_PERMISSION", `There is no permission to read and write ${path}. ${remedy}`);
    }
    default:
      return callFailed(`the opening of ${path}`, result);
  }
}
