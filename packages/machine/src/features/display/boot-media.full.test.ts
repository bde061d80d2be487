import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { hasLinuxGuests, hasTools, referenceGuest, temporaryDirectory } from "../../../../../test/support/index.js";
import { assembleKernel } from "../../test-support.js";
import { drive, ISOLINUX, isolinuxCd, SEABIOS, startMachine } from "./test-support.js";

const MEMTEST = "/boot/memtest86+x64.bin";
const GRUB = "/usr/lib/grub/i386-pc";

function workshop() {
  const cwd = temporaryDirectory();
  return { path: (name) => join(cwd, name), run: (line) => execFileSync("sh", ["-ec", line], { cwd, stdio: "pipe" }) };
}

test.skipIf(!hasTools({ ...SEABIOS, syslinux: "syslinux", mformat: "mtools", [MEMTEST]: "memtest86+" }))(
  "a syslinux floppy starts memtest86+, which finds no error",
  async () => {
    const { path, run } = workshop();
    writeFileSync(path("syslinux.cfg"), "prompt 1\nlabel test\nlinux memtest\nappend nopause nobench\n");
    run(`mformat -C -f 1440 -i fd; syslinux fd; mcopy -i fd syslinux.cfg ::; mcopy -i fd ${MEMTEST} ::memtest`);
    const guest = await startMachine({ ...drive("floppy", path("fd")), memory: 8, clock: "host" });
    await guest.untilScreen(/SYSLINUX[^]*boot:/);
    guest.machine.keyboard.type("test\n");
    const [, errors] = await guest.untilScreen(/#[4-9] [^]*Errors: *(\d+)/);
    expect([errors, guest.reports]).toEqual(["0", []]);
  },
);

test.skipIf(
  !hasTools({ ...SEABIOS, "grub-mkimage": "grub-common", [GRUB]: "grub-pc-bin", mformat: "mtools", nasm: "nasm" }),
)("GRUB on a hard disk shows its menu, and boots the chosen entry", async () => {
  const { path, run } = workshop();
  writeFileSync(path("grub.cfg"), "menuentry Wrong { halt }\nmenuentry Right { multiboot /kernel }\n");
  run(`grub-mkimage -O i386-pc -o core -p '(hd0,1)' biosdisk part_msdos fat normal multiboot halt
      mformat -C -T 16384 -h 16 -s 32 -i fat; mcopy -i fat grub.cfg ${assembleKernel("print 'K'")} ::`);
  const start = Buffer.alloc(2 ** 20);
  start.set(readFileSync(`${GRUB}/boot.img`));
  start.fill(0, 446, 510).set([0x80, 0, 0, 0, 0x0e, 0, 0, 0, 0, 8, 0, 0, 0, 0x40], 446); // 8 MiB of FAT, from 1 MiB on.
  start.set(readFileSync(path("core")), 512);
  writeFileSync(path("disk"), Buffer.concat([start, readFileSync(path("fat"))]));
  const guest = await startMachine({ ...drive("disk", path("disk")), clock: "host" });
  await guest.untilScreen(/GNU GRUB[^]*\*Wrong/);
  guest.machine.keyboard.sendScancodes([0xe0, 0x50, 0xe0, 0xd0]);
  await guest.untilScreen(/\*Right/);
  guest.machine.keyboard.type("\n");
  expect(await guest.until(() => guest.output)).toBe("K");
});

test.skipIf(!hasTools(ISOLINUX) || !(await hasLinuxGuests()))(
  "an isolinux CD boots Linux, which finds the tables and hears the power button",
  async () => {
    const job = `cat /sys/class/dmi/id/bios_vendor /sys/class/dmi/id/product_name; echo $(ls /sys/firmware/acpi/tables) $(nproc)
      dmesg | grep -E 'ACPI.*(Error|Warning)|Firmware Bug'
      modprobe -a evdev button; exec 3</dev/input/$(basename /sys/bus/acpi/devices/LNXPWRBN:00/input/*/event*)
      echo PRESS; head -c 24 <&3 >/dev/null`;
    const { kernel, initrd } = await referenceGuest("linux64", { job });
    const cd = isolinuxCd("default linux initrd=initrd console=ttyS0 quiet", { linux: kernel, initrd });
    const guest = await startMachine({ ...drive("cdrom", cd), memory: 256, cpus: 2, clock: "host" });
    await guest.until(() => guest.output.includes("PRESS"));
    expect(guest.output).toMatch(/SeaBIOS\s+Virtual PC \(i440FX\)\s+APIC DSDT FACP FACS HPET data dynamic 2\s+PRESS/);
    guest.machine.pressPowerButton();
    expect([await guest.machine.run(), guest.reports]).toEqual([{ reason: "power-off" }, []]);
  },
);
