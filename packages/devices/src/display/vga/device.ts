import { createMonitor, PciFunction } from "@vm/pdm";
import type { Clock, GuestMemory, MemoryBlock, Monitor, PciSlot, PortBus, RegisterHandler } from "@vm/pdm";
import { CHIPSET_IDENTITY } from "../../chipset-identity.js";
import { byteRegisters, type Device } from "../../device.js";
import { MemoryWindow } from "./memory-window.js";
import { readPort, writePort } from "./registers.js";
import { pictureSize, startScan } from "./scan.js";
import { initialVgaState, vgaUnit, type VgaState } from "./state.js";
import { paletteMax, readVbe, writeVbe } from "./vbe.js";

export interface VgaWiring {
  readonly clock: Clock;
  /** A power of two, from 1 MiB up. */
  readonly vram: MemoryBlock;
  /** The primary card answers at the VGA's fixed ports and addresses. Others are reached through their BARs alone. */
  readonly isPrimary: boolean;
  readonly biosRom?: MemoryBlock;
}

const VGA_PORTS = [
  [0x3b4, 2],
  [0x3ba, 1],
  [0x3c0, 16],
  [0x3d4, 2],
  [0x3da, 1],
];
const VBE_INDEX_PORT = 0x1ce;
/** The second BAR repeats ports 0x3C0 to 0x3DF, and has a word for each VBE register. */
const MMIO = { size: 0x1000, vga: 0x400, vgaEnd: 0x420, vbe: 0x500, vbeEnd: 0x516 };

/** A VGA with the frame buffer of Bochs, as on QEMU's standard card (its docs/specs/standard-vga.rst). */
export class Vga implements Device<VgaState> {
  readonly pci: PciFunction;
  readonly monitor: Monitor;
  readonly unit = vgaUnit;
  state: VgaState;
  private readonly wiring: VgaWiring;
  private readonly memory: GuestMemory;
  private readonly window: MemoryWindow | undefined;
  private readonly scanned: { state: VgaState; revision: number; readonly isPrimary: boolean };

  constructor(slot: PciSlot, wiring: VgaWiring) {
    const { clock, vram, isPrimary, biosRom } = wiring;
    this.wiring = wiring;
    this.memory = slot.memory;
    this.pci = new PciFunction(slot, {
      ...CHIPSET_IDENTITY,
      vendorId: 0x1234,
      deviceId: 0x1111,
      classCode: isPrimary ? 0x03_00_00 : 0x03_80_00,
      revision: 1,
      bars: [
        { kind: "memory", block: vram, prefetchable: true },
        undefined,
        { kind: "mmio", size: MMIO.size, handler: this.mappedRegisters() },
      ],
      expansionRom: biosRom,
    });
    this.state = initialVgaState(this.pci.state.config);
    this.scanned = { state: this.state, revision: 0, isPrimary };
    this.monitor = createMonitor(() => startScan(this.scanned, vram.bytes, this.memory.logDirtyPages(vram), clock));
    if (!isPrimary) return;
    this.window = new MemoryWindow(this, this.memory, vram);
    this.mapPorts(slot.ports);
    this.follow();
  }

  /** The size of the picture, without drawing it. */
  get size(): { readonly width: number; readonly height: number } {
    return pictureSize(this.scanned, this.wiring.vram.bytes.length);
  }

  reset(): void {
    this.pci.reset();
    this.state = initialVgaState(this.pci.state.config);
    this.follow();
  }

  resynchronize(): void {
    this.pci.restore(this.state);
    this.state.config = this.pci.state.config;
    this.follow();
  }

  private follow(): void {
    this.scanned.state = this.state;
    this.scanned.revision++;
    this.window?.follow();
  }

  private vgaRegisters(firstPort: number): RegisterHandler {
    const now = (): number => this.wiring.clock.now();
    return byteRegisters(
      (offset) => readPort(this.state, firstPort + offset, now),
      (offset, value) => {
        writePort(this.state, firstPort + offset, value, paletteMax(this.state));
        this.follow();
      },
    );
  }

  private readVbe(index: number): number {
    return readVbe(this.state, index, this.wiring.vram.bytes.length);
  }

  private writeVbe(index: number, value: number): void {
    writeVbe(this.state, index, value & 0xffff, this.memory, this.wiring.vram);
    this.follow();
  }

  private mapPorts(ports: PortBus): void {
    for (const [first, count] of VGA_PORTS) ports.map(first, count, this.vgaRegisters(first));
    // The data word is at 0x1CF, and again at 0x1D0 for processors that cannot reach an odd port.
    ports.map(VBE_INDEX_PORT, 4, {
      read: (offset) => (offset === 0 ? this.state.vbeIndex : this.readVbe(this.state.vbeIndex)),
      write: (offset, _size, value) => {
        if (offset === 0) this.state.vbeIndex = value & 0xffff;
        else this.writeVbe(this.state.vbeIndex, value);
      },
    });
  }

  private mappedRegisters(): RegisterHandler {
    const vga = this.vgaRegisters(0x3c0);
    const isVga = (offset: number): boolean => offset >= MMIO.vga && offset < MMIO.vgaEnd;
    const isVbe = (offset: number): boolean => offset >= MMIO.vbe && offset < MMIO.vbeEnd;
    return {
      read: (offset, size) => {
        if (isVga(offset)) return vga.read(offset - MMIO.vga, size);
        if (!isVbe(offset)) return 0;
        const index = (offset - MMIO.vbe) >> 1;
        const words = (this.readVbe(index) | (this.readVbe(index + 1) << 16)) >>> (8 * (offset & 1));
        return words % 2 ** (8 * size);
      },
      write: (offset, size, value) => {
        if (isVga(offset)) return vga.write(offset - MMIO.vga, size, value);
        if (!isVbe(offset)) return;
        const index = (offset - MMIO.vbe) >> 1;
        this.writeVbe(index, value);
        if (size === 4) this.writeVbe(index + 1, value >>> 16);
      },
    };
  }
}
