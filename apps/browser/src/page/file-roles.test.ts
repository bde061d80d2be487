import fc from "fast-check";
import { expect, test } from "vitest";
import { guessRole } from "./file-roles.js";

function file(name: string, size: number, marks: Record<number, string> = {}) {
  const bytes = Buffer.alloc(size);
  for (const [offset, text] of Object.entries(marks)) bytes.write(text, Number(offset), "latin1");
  return new File([bytes], name);
}

const BOOT_SECTOR = { 510: "\x55\xaa" };

test.each([
  ["state", file("no extension", 99, { 0: "\x7fVirtualBox SavedState V2.0" })],
  ["state", file("DAMAGED.SAV", 99)],
  ["cdrom", file("hybrid.img", 2 ** 16, { ...BOOT_SECTOR, 0x8000: "\x01CD001" })],
  ["kernel", file("bzImage", 4096, { ...BOOT_SECTOR, 0x202: "HdrS" })],
  ["kernel", file("flat.bin", 1000, { 64: "\x02\xb0\xad\x1b" })],
  ["initrd", file("rootfs", 1024, { 0: "070701" })],
  ["initrd", file("Core-INITRD.gz", 99, { 0: "\x1f\x8b" })],
  ["floppy", file("dos.img", 1_474_560, BOOT_SECTOR)],
  ["disk", file("blank.img", 2 ** 20)],
  ["disk", file("misnamed.iso", 1_474_560, { 0: "QFI\xfb" })],
  ["part", file("Disk-S001.VMDK", 1024, { 0: "KDMV" })],
  ["part", file("a.img.overlay-12.qcow2", 1024, { 0: "QFI\xfb" })],
])("%s: file %#", async (role, given) => expect(await guessRole(given)).toBe(role));

test.each([
  ["is empty", file("a.img", 0)],
  ["is compressed", file("a.img.xz", 512, { 0: "\xfd7zXZ" })],
  ["holds none", file("page.ISO", 1024, { 0: "<html>" })],
  ["is cut short", file("a.iso", 2 ** 16, { 0x8000: "\x01CD001", 0x8050: "\x21", 0x8081: "\x08" })],
  ["is not a CD or disk image", file("photo.png", 999, { 0: "\x89PNG" })],
])("a file that %s is refused", (problem, given) => expect(guessRole(given)).rejects.toThrow(problem));

test("any file gets a role, or a refusal that names it", () =>
  fc.assert(
    fc.asyncProperty(
      fc.string(),
      fc.integer({ min: 0x8000, max: 0x8900 }),
      fc.string({ unit: "binary" }),
      async (name, size, tail) => {
        const outcome = await guessRole(file(name, size, { 0x7fff: `\0\x01CD001${tail}` })).catch(
          (error) => error.message,
        );
        expect(/^[a-z]+$/.test(outcome) || outcome.startsWith(`"${name}" `)).toBe(true);
      },
    ),
    { seed: 1 },
  ));
