import { PAGE_SIZE, PROCESSOR_CLOCK_HZ } from "@vm/pdm";
import { shared_info, vcpu_info, vcpu_time_info } from "../abi/structures.js";
import type { Context } from "./context.js";
import { Refusal } from "./refusal.js";

const VCPU_INFO_BYTES = vcpu_info[64].size;
/** The guest's time in nanoseconds is `(ticks << shift) * multiplier >> 32`. */
const TICK_SCALE = { tsc_shift: 1, tsc_to_system_mul: Math.round((2 ** 31 * 1e9) / PROCESSOR_CLOCK_HZ) };

/** The shared info page and each processor's `vcpu_info`: where they lie, and the clocks in them. */
export class SharedInfo {
  private readonly context: Context;
  /** They follow from the processors' states, and so are no part of Xen's. */
  private readonly timeStampOffsets: bigint[] = [];

  constructor(context: Context) {
    this.context = context;
  }

  /** The address of a member of the page, once the guest has placed that. */
  locate(member: keyof (typeof shared_info)[64]["offsets"]): number | undefined {
    const { sharedInfo, width } = this.context.state();
    return sharedInfo === undefined ? undefined : sharedInfo + shared_info[width].offsets[member];
  }

  /** The same for a member of a processor's `vcpu_info`. */
  locateInVcpu(vcpu: number, member: keyof (typeof vcpu_info)[64]["offsets"]): number | undefined {
    const start = this.vcpuInfoAddress(vcpu);
    return start === undefined ? undefined : start + vcpu_info[this.context.state().width].offsets[member];
  }

  place(address: number, width: 32 | 64): void {
    const state = this.context.state();
    this.context.ram.movePage(width === state.width ? state.sharedInfo : undefined, address);
    Object.assign(state, { sharedInfo: address, width });
    this.publishWallClock();
    state.vcpus.forEach((_, vcpu) => this.publishTime(vcpu));
  }

  /** Moves a processor's `vcpu_info` out of the page, which Xen allows once. */
  placeVcpuInfo(vcpu: number, frame: bigint, offset: number): void {
    const { ram } = this.context;
    const { vcpus, width } = this.context.state();
    const page = ram.pageAt(frame);
    const fits = offset <= PAGE_SIZE - VCPU_INFO_BYTES && offset % (width / 8) === 0;
    if (page === undefined || !fits || vcpus[vcpu].infoAddress !== undefined) throw new Refusal("EINVAL");
    const from = this.vcpuInfoAddress(vcpu);
    ram.write(page + offset, from === undefined ? new Uint8Array(VCPU_INFO_BYTES) : ram.bytes(from, VCPU_INFO_BYTES));
    vcpus[vcpu].infoAddress = page + offset;
    this.publishTime(vcpu);
  }

  setTimeStampOffset(vcpu: number, offset: bigint): void {
    this.timeStampOffsets[vcpu] = offset;
    this.publishTime(vcpu);
  }

  private vcpuInfoAddress(vcpu: number): number | undefined {
    const { vcpus, sharedInfo } = this.context.state();
    return vcpus[vcpu].infoAddress ?? (sharedInfo === undefined ? undefined : sharedInfo + vcpu * VCPU_INFO_BYTES);
  }

  /** Xen's system time is the machine's clock, which the counter never leaves: one pair of readings holds for good. */
  private publishTime(vcpu: number): void {
    const address = this.locateInVcpu(vcpu, "time");
    if (address === undefined) return;
    const offset = this.timeStampOffsets[vcpu] ?? 0n;
    const system_time = offset < 0n ? -offset : 0n;
    const layout = vcpu_time_info[64];
    const time = layout.encode({ system_time, tsc_timestamp: system_time + offset, ...TICK_SCALE });
    this.publish(address, time);
  }

  private publishWallClock(): void {
    const { wiring } = this.context;
    const startMs = Math.max(0, wiring.dateMs() - wiring.clock.now() / 1e6);
    const members = new DataView(new ArrayBuffer(12));
    members.setUint32(4, Math.floor(startMs / 1000), true);
    members.setUint32(8, Math.floor((startMs % 1000) * 1e6), true);
    this.publish(this.locate("wc_version")!, new Uint8Array(members.buffer));
  }

  /** Writes a record whose first word is its version. That is even while the rest is whole, and grows with a change. */
  private publish(address: number, record: Uint8Array): void {
    const { ram } = this.context;
    const before = ram.bytes(address, record.length);
    if (record.every((byte, index) => index < 4 || byte === before[index])) return;
    const version = (ram.get32(address) | 1) + 1;
    ram.write(address, record);
    ram.set32(address, version);
  }
}
