import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { hasTools, runProcess, temporaryDirectory } from "../../../../test/support/index.js";
import { buildAcpiTables } from "./tables.js";

const platform = {
  ramBytes: 3072 * 2 ** 20,
  processorCount: 16,
  pciDevices: Array.from({ length: 32 }, (_, device) => device),
  isaDevices: [
    { name: "COM1", pnpId: "PNP0501", ports: [[0x3f8, 8]], irq: 4 },
    { name: "FWCF", pnpId: "QEMU0002", ports: [[0x510, 12]] },
  ],
};

function writeTables() {
  const cwd = temporaryDirectory();
  for (const { bytes } of buildAcpiTables(platform, 0x100_0000).tables) {
    writeFileSync(join(cwd, `${Buffer.from(bytes).toString("latin1", 0, 4)}.dat`), bytes);
  }
  return cwd;
}

describe.skipIf(!hasTools({ iasl: "acpica-tools", acpiexec: "acpica-tools" }))("judged by ACPICA", () => {
  test.each([
    ["DSDT", /Device \(C00F\)/],
    ["FACP", /PM Timer Block Address : 00000608/],
    ["FACS", /Length : 00000040/],
    ["APIC", /Local Apic ID : 0F/],
    ["HPET", /Address : 00000000FED00000/],
    ["RSDT", /ACPI Table Address +1 : 0100/],
  ])("%s disassembles, and compiles again without a warning", async (name, expected) => {
    const cwd = writeTables();
    const disassembly = await runProcess("iasl", ["-d", `${name}.dat`], { cwd });
    const source = readFileSync(join(cwd, `${name}.dsl`), "utf8");
    expect(disassembly.stdout + disassembly.stderr + source).not.toMatch(/error|warning|incorrect|invalid/i);
    expect(source).toMatch(expected);
    expect((await runProcess("iasl", [`${name}.dsl`], { cwd })).stdout).toMatch(/ 0 Errors, 0 Warnings/);
  });

  test("an interrupt link can be routed, read and disabled", async () => {
    const link = "\\_SB.PCI0.ISA.LNKB";
    const calls = ["_SRS (89 06 00 09 01 0b 00 00 00 79 00)", "_CRS", "_STA", "_DIS", "_STA"];
    const batch = calls.map((call) => `evaluate ${link}.${call}`).join(";");
    const { stdout } = await runProcess("acpiexec", ["-b", batch, "DSDT.dat"], { cwd: writeTables() });
    expect(stdout).toMatch(/89 06 00 09 01 0B 00 00 00 79 00[^]*= 0+B\n[^]*= 0+9\n/);
  });
});
