import { PciFunction } from "@vm/pdm";
import type { GuestMemory, Mapping, MemoryBlock, PciFunctionState, PciSlot } from "@vm/pdm";
import { defineUnit } from "@vm/ssm";
import { CHIPSET_IDENTITY } from "../chipset-identity.js";
import type { Device } from "../device.js";

const FIRST_PAM = 0x59;
const SMRAM = 0x72;
const PAM_READ = 1;
const PAM_WRITE = 2;
const VIDEO_WINDOW = 0xa_0000;
const EXTENDED_MEMORY = 0x10_0000;

/** 440FX §3.2.18: each nibble of the PAM registers, from the second on, switches one segment between RAM and PCI. */
const SEGMENTS = [
  { address: 0xf_0000, size: 0x1_0000 },
  ...Array.from({ length: 12 }, (_, index) => ({ address: 0xc_0000 + index * 0x4000, size: 0x4000 })),
];

/** The host bridge and memory controller. It maps RAM, and lets firmware shadow the ROMs below 1 MiB. */
export class I440fx implements Device<PciFunctionState> {
  readonly unit: Device<PciFunctionState>["unit"] = defineUnit({
    name: "i440fx",
    version: 1,
    fields: PciFunction.fields,
  });
  readonly pci: PciFunction;
  state: PciFunctionState;
  private readonly memory: GuestMemory;
  private readonly ram: MemoryBlock;
  private readonly shadows = SEGMENTS.map((): { access: number; mapping?: Mapping } => ({ access: 0 }));

  /** @param ram - More than 1 MiB. */
  constructor(slot: PciSlot, ram: MemoryBlock) {
    this.memory = slot.memory;
    this.ram = ram;
    this.memory.map(0, ram, { size: VIDEO_WINDOW });
    this.memory.map(EXTENDED_MEMORY, ram, { offset: EXTENDED_MEMORY });
    this.pci = new PciFunction(slot, {
      ...CHIPSET_IDENTITY,
      deviceId: 0x1237,
      classCode: 0x06_00_00,
      revision: 2,
      registers: [
        {
          offset: FIRST_PAM,
          initial: new Uint8Array(7),
          writable: [0x30, 0x33, 0x33, 0x33, 0x33, 0x33, 0x33],
          afterWrite: (): void => this.mapShadows(),
        },
        { offset: SMRAM, initial: [0x02] },
      ],
    });
    this.state = this.pci.state;
  }

  reset(): void {
    this.pci.reset();
    this.mapShadows();
  }

  resynchronize(): void {
    this.pci.restore(this.state);
    this.state = this.pci.state;
    this.mapShadows();
  }

  /** A write-only segment is mapped as plain RAM, as in QEMU. */
  private mapShadows(): void {
    SEGMENTS.forEach(({ address, size }, index) => {
      const nibble = index + 1;
      const access = (this.state.config[FIRST_PAM + (nibble >> 1)] >> (4 * (nibble & 1))) & (PAM_READ | PAM_WRITE);
      if (access === this.shadows[index].access) return;
      this.shadows[index].mapping?.unmap();
      const part = { offset: address, size, readOnly: access === PAM_READ };
      this.shadows[index] = { access, mapping: access ? this.memory.map(address, this.ram, part) : undefined };
    });
  }
}
