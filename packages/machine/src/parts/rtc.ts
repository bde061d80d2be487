import { Rtc } from "@vm/devices";
import { addDevice } from "../board.js";
import type { Pc } from "./chipset.js";

const IRQ = 8;
const BOOT_DRIVES: Record<string, number> = { floppy: 1, disk: 2, cdrom: 3 };
const DEFAULT_BOOT_ORDER = "disk,floppy,cdrom";

/** The clock, and the CMOS bytes from which a BIOS learns the size of the machine. */
export function installRtc(pc: Pc): void {
  const { ports, clock, ramBytes } = pc;
  const rtc = addDevice(
    pc,
    "rtc",
    new Rtc({ ports, clock, interrupt: pc.hpet.replaceableLine(pc.isaInterrupt(IRQ)), dateMs: pc.world.dateMs() }),
  );
  pc.isaDevices.push({ name: "RTC", pnpId: "PNP0B00", ports: [[0x70, 2]], irq: IRQ });

  const cmos = new DataView(rtc.cmos.buffer);
  const kibAbove1Mib = Math.min(ramBytes / 1024 - 1024, 0xffff);
  cmos.setUint8(0x14, 0x06); // The equipment byte: a mouse and an FPU.
  cmos.setUint16(0x15, 640, true);
  cmos.setUint16(0x17, kibAbove1Mib, true);
  cmos.setUint16(0x30, kibAbove1Mib, true);
  cmos.setUint16(0x34, Math.max(0, ramBytes / 2 ** 16 - 256), true); // Above 16 MiB, in units of 64 KiB.
  const order = new Set(`${pc.config.bootOrder ?? ""},${DEFAULT_BOOT_ORDER}`.match(/\w+/g));
  const [first, second, third] = [...order].map((drive) => BOOT_DRIVES[drive]);
  cmos.setUint8(0x38, third << 4);
  cmos.setUint8(0x3d, (second << 4) | first);
  cmos.setUint8(0x5f, pc.config.cpus - 1);
}
