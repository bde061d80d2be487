import { describe, expect, test } from "vitest";
import { hasLinuxGuests, referenceGuest, runApp } from "../../../test/support/index.js";

const COMPLAINTS = /WARNING|BUG|Oops|Call Trace|ACPI (BIOS )?(Error|Warning)|Firmware (Bug|Warn)|MP-BIOS|unchecked MSR/;

describe.skipIf(!(await hasLinuxGuests()))("Debian's Linux", () => {
  test(
    "boots with KASLR and default mitigations, finds the machine and has no complaint",
    { timeout: 600_000 },
    async () => {
      const job =
        "grep -w _text /proc/kallsyms; echo cards: $(cat /sys/bus/pci/devices/*/device); read line; echo typed: $line";
      const { kernel, initrd } = await referenceGuest("linux64", { job });
      const args = ["--kernel", kernel, "--initrd", initrd, "--append", "console=ttyS0", "--no-reboot"];
      const { status, stdout, stderr } = await runApp("vm-headless", args, { input: "early input\n" });
      expect(stdout.split("\n").filter((line) => COMPLAINTS.test(line))).toEqual([]);
      for (const expected of [
        /ACPI: Using IOAPIC for interrupt routing/,
        /ttyS0 at I\/O 0x3f8 \(irq = 4, base_baud = 115200\) is a 16550A/,
        /rtc_cmos .* setting system clock to 20/,
        /crng init done[^]*GUEST-READY/,
        /ffffffff[89ab]\w{7} T _text/,
        /cards: 0x1237 0x7000 0x7113/,
        /typed: early input/,
        /GUEST-DONE 0[^]*reboot: Power down/,
      ]) {
        expect(stdout).toMatch(expected);
      }
      expect(stdout).not.toMatch(/KASLR disabled|i8042: Probing/);
      expect([status, stderr]).toEqual([0, ""]);
    },
  );
});
