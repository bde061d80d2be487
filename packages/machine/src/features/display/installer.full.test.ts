import { describe, expect, test } from "vitest";
import { hasTools } from "../../../../../test/support/index.js";
import { drive, ISOLINUX, isolinuxCd, startMachine } from "./test-support.js";

const IMAGES = "/usr/lib/debian-installer/images/12/amd64";

function startInstaller(flavour, options) {
  const [linux, initrd] = ["linux", "initrd.gz"].map((name) => `${IMAGES}/${flavour}/debian-installer/amd64/${name}`);
  const cd = isolinuxCd(`default linux initrd=initrd ${options} quiet`, { linux, initrd });
  return startMachine({ ...drive("cdrom", cd), memory: 1024, clock: "host" }, 500);
}

describe.skipIf(!hasTools({ ...ISOLINUX, [IMAGES]: "debian-installer-12-netboot-amd64" }))("Debian's installer", () => {
  test("asks for a language in text mode, and takes the answer", async () => {
    const guest = await startInstaller("text", "fb=false");
    await guest.untilScreen(/Select a language[^]*English/);
    guest.machine.keyboard.type("\n");
    const [screen] = await guest.untilScreen(/Select your location[^]*/);
    expect([screen, guest.reports]).toEqual([expect.stringContaining("United States"), []]);
  }, 900_000);
});
