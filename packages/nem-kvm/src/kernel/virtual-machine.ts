import { PAGE_SIZE } from "@vm/pdm";
import { CAP, ERRNO, KVM, STRUCT } from "./abi.js";
import { callFailed, type Descriptor } from "./descriptor.js";
import { filterMsrs } from "./msrs.js";
import { Struct } from "./struct.js";
import { Vcpu } from "./vcpu.js";

/** Intel's older processors run real mode with the help of four guest pages. These lie below any BIOS. */
const IDENTITY_MAP_ADDRESS = 0xfeff_c000;
const TSS_ADDRESS = IDENTITY_MAP_ADDRESS + PAGE_SIZE;

const { kvm_userspace_memory_region: REGION, kvm_dirty_log: LOG, kvm_enable_cap: ENABLE } = STRUCT;

/** A machine in the kernel. It has no interrupt controller or timer there: the machine's own devices are those. */
export class VirtualMachine {
  /** Whether the processor can run a guest's time-stamp counter at another rate than its own. */
  readonly scalesTsc: boolean;
  private readonly descriptor: Descriptor;
  private readonly runAreaBytes: number;
  private readonly vcpus: Vcpu[] = [];

  constructor(device: Descriptor) {
    this.scalesTsc = device.call("KVM_CHECK_EXTENSION", CAP.TSC_CONTROL) > 0;
    this.runAreaBytes = device.call("KVM_GET_VCPU_MMAP_SIZE");
    this.descriptor = device.create("KVM_CREATE_VM");
    try {
      this.descriptor.call("KVM_SET_IDENTITY_MAP_ADDR", new Struct(8).set64(0, IDENTITY_MAP_ADDRESS));
      this.descriptor.call("KVM_SET_TSS_ADDR", TSS_ADDRESS);
      this.enable(CAP.EXIT_ON_EMULATION_FAILURE, 1);
      this.enable(CAP.X86_USER_SPACE_MSR, KVM.MSR_EXIT_REASON_FILTER);
      filterMsrs(this.descriptor);
    } catch (error) {
      this.close();
      throw error;
    }
  }

  addVcpu(): Vcpu {
    const descriptor = this.descriptor.create("KVM_CREATE_VCPU", this.vcpus.length);
    const runArea = descriptor.system.map(descriptor.number, this.runAreaBytes);
    if (typeof runArea === "number") {
      descriptor.close();
      throw callFailed("the mapping of a processor's run area", runArea);
    }
    const vcpu = new Vcpu(this.vcpus.length, descriptor, runArea);
    this.vcpus.push(vcpu);
    return vcpu;
  }

  /**
   * Shows whole pages to the guest, with a dirty log unless they are read-only.
   * @returns False if they lie over KVM's own pages, or beyond the host's physical addresses.
   */
  addSlot(slot: number, address: number, pages: Uint8Array, isReadOnly: boolean): boolean {
    const region = new Struct(REGION.sizeof)
      .set(REGION.slot, 4, slot)
      .set(REGION.flags, 4, isReadOnly ? KVM.MEM_READONLY : KVM.MEM_LOG_DIRTY_PAGES)
      .set64(REGION.guest_phys_addr, address)
      .set64(REGION.memory_size, pages.length)
      .set64(REGION.userspace_addr, this.descriptor.system.addressOf(pages));
    const result = this.descriptor.attempt("KVM_SET_USER_MEMORY_REGION", region);
    const isOutOfPlace = result === -ERRNO.EEXIST || (result === -ERRNO.EINVAL && address >= 2 ** 32);
    if (result < 0 && !isOutOfPlace) throw callFailed("KVM_SET_USER_MEMORY_REGION", result);
    return !isOutOfPlace;
  }

  removeSlot(slot: number): void {
    this.descriptor.call("KVM_SET_USER_MEMORY_REGION", new Struct(REGION.sizeof).set(REGION.slot, 4, slot));
  }

  /** A bit for each page that the guest wrote since the last call. */
  takeDirtyLog(slot: number, pageCount: number): Uint8Array {
    const bitmap = new Struct(8 * Math.ceil(pageCount / 64)).bytes;
    const address = this.descriptor.system.addressOf(bitmap);
    this.descriptor.call(
      "KVM_GET_DIRTY_LOG",
      new Struct(LOG.sizeof).set(LOG.slot, 4, slot).set64(LOG.dirty_bitmap, address),
    );
    return bitmap;
  }

  close(): void {
    for (const vcpu of this.vcpus) vcpu.close();
    this.descriptor.close();
  }

  private enable(capability: number, argument: number): void {
    this.descriptor.call(
      "KVM_ENABLE_CAP",
      new Struct(ENABLE.sizeof).set(ENABLE.cap, 4, capability).set64(ENABLE.args, argument),
    );
  }
}
