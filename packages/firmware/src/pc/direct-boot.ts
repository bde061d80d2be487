import type { GuestMemory, PortBus, Processor, SegmentState } from "@vm/pdm";
import { buildAcpiTables } from "../acpi/tables.js";
import type { BootPlan, BootSegment } from "../boot/plan.js";
import { concat, structure, u16 } from "../bytes.js";
import { BIOS_ADDRESS, EBDA_ADDRESS, usableEnd, type Platform } from "../platform.js";
import { buildSmbios } from "../smbios.js";
import { setUpTextMode, TEXT_MODE_BIOS_DATA } from "../video/text-mode.js";
import { protectBiosSegment, setUpChipset, shadowRomArea } from "./chipset-setup.js";

/** A PC that has just been reset. */
export interface BootTarget {
  readonly platform: Platform;
  readonly memory: GuestMemory;
  readonly ports: PortBus;
  /** The bootstrap processor. */
  readonly processor: Pick<Processor, "getState" | "setState">;
  fillRandom(bytes: Uint8Array): void;
}

const ROM_AREA = 0xc_0000;
const GDT_ADDRESS = 0x500;
const STACK_TOP = 0x1000;
// Linux asks for these selectors, and Multiboot for none in particular.
const CODE: SegmentState = { selector: 0x10, base: 0n, limit: 0xffff_ffff, attributes: 0xc09b };
const DATA: SegmentState = { selector: 0x18, base: 0n, limit: 0xffff_ffff, attributes: 0xc093 };
const GDT = structure(32, {
  [CODE.selector]: [0xff, 0xff, 0, 0, 0, 0x9b, 0xcf, 0],
  [DATA.selector]: [0xff, 0xff, 0, 0, 0, 0x93, 0xcf, 0],
});
const CR0_PROTECTED_WITH_FPU = 0x11n;

const SMBIOS_OFFSET = { anchor: 0x20, tables: 0x40 };
const IRET_OFFSET = 0xff53;
const RESET_OFFSET = 0xfff0;
/** mov dx, 0xcf9; mov al, 6; out dx, al; jmp $ */
const RESET_CODE = [0xba, 0xf9, 0x0c, 0xb0, 0x06, 0xee, 0xeb, 0xfe];

/** Does the work of a BIOS and a boot loader: sets the chipset up, writes the tables, and loads and enters a kernel. */
export function bootDirectly(plan: BootPlan, target: BootTarget): void {
  const { platform, memory, ports } = target;
  setUpChipset(ports, memory);
  setUpTextMode(ports, memory);
  shadowRomArea(ports);
  for (const segment of [...firmwareSegments(platform), ...plan.segments]) load(memory, segment);
  protectBiosSegment(ports);
  if (plan.randomSeed) {
    const seed = new Uint8Array(plan.randomSeed.size);
    target.fillRandom(seed);
    memory.write(plan.randomSeed.address, seed);
  }
  enter(target.processor, plan.registers);
}

function firmwareSegments(platform: Platform): BootSegment[] {
  const { rootPointer, tables } = buildAcpiTables(platform, usableEnd(platform.ramBytes));
  const smbios = buildSmbios(platform, BIOS_ADDRESS + SMBIOS_OFFSET.tables, { hasBios: false });
  const serialPorts = platform.isaDevices.filter(({ pnpId }) => pnpId === "PNP0501").slice(0, 4);
  const interruptVectors = concat(
    ...Array.from({ length: 256 }, () => [...u16(IRET_OFFSET), ...u16(BIOS_ADDRESS >> 4)]),
  );
  const biosData = structure(256, {
    0x00: serialPorts.flatMap(({ ports }) => u16(ports[0][0])),
    0x0e: u16(EBDA_ADDRESS >> 4),
    0x10: u16((serialPorts.length << 9) | 0x26), // The equipment word: serial ports, colour text, a mouse and an FPU.
    0x13: u16(EBDA_ADDRESS / 1024),
    ...TEXT_MODE_BIOS_DATA,
  });
  return [
    { address: 0, bytes: concat(interruptVectors, biosData) },
    { address: GDT_ADDRESS, bytes: GDT },
    { address: EBDA_ADDRESS, bytes: structure(1024, { 0: [1] }) },
    { address: ROM_AREA, bytes: new Uint8Array(BIOS_ADDRESS - ROM_AREA) },
    {
      address: BIOS_ADDRESS,
      bytes: structure(0x1_0000, {
        0: rootPointer,
        [SMBIOS_OFFSET.anchor]: smbios.anchor,
        [SMBIOS_OFFSET.tables]: smbios.tables,
        [IRET_OFFSET]: [0xcf],
        [RESET_OFFSET]: RESET_CODE,
      }),
    },
    ...tables,
  ];
}

function load(memory: GuestMemory, { address, bytes, zeroCount = 0 }: BootSegment): void {
  memory.write(address, bytes);
  const zeros = new Uint8Array(Math.min(zeroCount, 2 ** 20));
  for (let done = 0; done < zeroCount; done += zeros.length) {
    memory.write(address + bytes.length + done, zeros.subarray(0, zeroCount - done));
  }
}

function enter(processor: BootTarget["processor"], { rip, rax = 0, rbx = 0, rsi = 0 }: BootPlan["registers"]): void {
  const state = processor.getState();
  const values = { rip, rax, rbx, rsi, rsp: STACK_TOP };
  for (const name of ["rip", "rax", "rbx", "rsi", "rsp"] as const) state.registers[name] = BigInt(values[name]);
  for (const name of ["ds", "es", "fs", "gs", "ss"] as const) state.segments[name] = { ...DATA };
  state.segments.cs = { ...CODE };
  state.gdtr = { base: BigInt(GDT_ADDRESS), limit: GDT.length - 1 };
  // With no interrupt table, an exception before the kernel has its own is a triple fault, which gets reported.
  state.idtr = { base: 0n, limit: 0 };
  state.control.cr0 = CR0_PROTECTED_WITH_FPU;
  processor.setState(state);
}
