import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, onTestFinished, test } from "vitest";
import { ISOLINUX, isolinuxCd } from "../../../packages/machine/src/features/display/test-support.js";
import { hasTools, runApp, runProcess, startApp, temporaryDirectory } from "../../../test/support/index.js";

const IMAGES = "/usr/lib/debian-installer/images/12/amd64";
const TOOLS = { ...ISOLINUX, [IMAGES]: "debian-installer-12-netboot-amd64", tesseract: "tesseract-ocr" };

/** Boots the installer from a CD, on a machine without a network card. Tesseract reads its screenshots. */
async function startInstaller(flavour) {
  const [linux, initrd] = ["linux", "initrd.gz"].map((name) => `${IMAGES}/${flavour}/debian-installer/amd64/${name}`);
  const cd = isolinuxCd("default linux initrd=initrd vga=788 mitigations=off quiet", { linux, initrd });
  const folder = temporaryDirectory();
  const [socket, png] = [join(folder, "control"), join(folder, "screen.png")];
  const vm = await startApp("vm-headless", ["--cdrom", cd, "--memory", "1024", "--control", socket]);
  let screen = { picture: Buffer.alloc(0), text: "" };
  onTestFinished(async () => {
    if (process.env.VM_SCREENSHOTS) writeFileSync(join(process.env.VM_SCREENSHOTS, `${flavour}.png`), screen.picture);
    await vm.stop();
  });

  async function control(...words) {
    expect(await runApp("vm-manage", ["controlvm", socket, ...words])).toMatchObject({ status: 0, stderr: "" });
  }

  async function readScreen() {
    expect(vm.child.exitCode, vm.stderr).toBe(null);
    if (!existsSync(socket)) return;
    await control("screenshotpng", png);
    const picture = readFileSync(png);
    if (picture.equals(screen.picture)) return;
    const { stdout } = await runProcess("tesseract", [png, "-"], { env: { OMP_THREAD_LIMIT: "1" } });
    screen = { picture, text: stdout };
  }

  return {
    vm,
    async untilScreen(pattern) {
      while (!pattern.test(screen.text)) await sleep(5000).then(readScreen);
    },
    press: (scancodes) => control("keyboardputscancode", ...scancodes.split(" ")),
  };
}

const [DOWN, ENTER] = ["e0 50 e0 d0", "1c 9c"];

describe.skipIf(!hasTools(TOOLS))("Debian 12's installer", { timeout: 1_200_000 }, () => {
  test.each(["text", "gtk"])(
    "%s: asks for a language, and goes on in the one that the keys choose",
    async (flavour) => {
      const { vm, untilScreen, press } = await startInstaller(flavour);
      await untilScreen(/Choose the language to be used[^]*Esperanto/);
      await press(`${DOWN} ${ENTER}`);
      await untilScreen(/Elektu la kontinenton/); // Esperanto follows English.
      expect(vm.stderr).toBe("");
    },
  );
});
