import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { draw, patchwork } from "../../../../packages/vrdp/src/testing/pictures.js";
import * as chromium from "../../../../packages/web-viewer/src/testing/chromium.js";
import { toRgba } from "../../../../packages/web-viewer/src/testing/machine.js";
import {
  hasLinuxGuests,
  referenceGuest,
  runApp,
  startApp,
  temporaryDirectory,
} from "../../../../test/support/index.js";

const { canvasPixels, hasChromium, keepScreenshot, launchChromium, PATIENCE, serveSite } = chromium;

const JOB = String.raw`
printf '\033[?25lType two lines:\n' >/dev/tty1; echo TEXT
for count in 1 2; do read -r line </dev/tty1; echo "line: $line"; done
read go
modprobe -a evdev virtio_pci virtio_input bochs
dd if=/picture of=/dev/fb0 bs=3145728 conv=fsync 2>/dev/null
exec 3</dev/input/$(basename /sys/class/input/$(grep -l Tablet /sys/class/input/input*/name | cut -d/ -f5)/event*)
echo GRAPHICS
echo "tablet: $(hexdump -v -n 120 -e '4/4 "%d:" 2/2 "%d," 1/4 "%d" "\n"' <&3 | cut -d: -f5 | xargs)."
`;

const canRun = hasChromium() && (await hasLinuxGuests());

test.skipIf(!canRun)("another site's page logs in over TLS, and shows and drives a Linux guest", async () => {
  const painted = draw(1024, 768, patchwork(1));
  const files = [{ path: "/picture", contents: painted.bytes }];
  const { kernel, initrd } = await referenceGuest("linux64", { job: JOB, files });
  const folder = temporaryDirectory();
  const [socket, png] = [join(folder, "control"), join(folder, "screen.png")];
  const site = await serveSite(
    () => `<script src="${url}vm-viewer.js"></script><vm-viewer src="${url}" controls autoconnect></vm-viewer>`,
  );
  const flags = [
    ...["--kernel", kernel, "--initrd", initrd, "--append", "console=ttyS0 quiet mitigations=off no_timer_check"],
    ...["--memory", "256", "--control", socket, "--web-viewer", "0", "--web-viewer-tls", "on"],
    ...["--web-viewer-origin", site, "--vrde-user", `ann=${createHash("sha256").update("secret").digest("hex")}`],
  ];
  const vm = await startApp("vm-headless", flags, { env: { XDG_CONFIG_HOME: folder } });
  const [, url] = await vm.waitFor(/viewer is at (https:\S+) Its certificate/, "stderr");
  await vm.waitFor("TEXT");

  const browser = await launchChromium();
  onTestFinished(() => browser.close());
  const page = await browser.newPage({ ignoreHTTPSErrors: true, viewport: { width: 1100, height: 900 } });
  await page.goto(site);
  await page.getByLabel("User name").fill("ann");
  await page.getByLabel("Password").fill("guess");
  await page.keyboard.press("Enter");
  await vm.waitFor("did not get in: its login was wrong", "stderr");
  await page.getByText("password is wrong").waitFor();
  await page.keyboard.type("secret\n");
  await page.locator("canvas:focus").waitFor();

  for (const key of ["Shift+KeyH", "KeyI", "KeyX", "Backspace", "Shift+Digit1", "Enter"])
    await page.keyboard.press(key);
  await vm.waitFor("line: Hi!\r");
  await page.locator("vm-viewer").evaluate((viewer) => viewer.type("Typed [by] the page\n"));
  await vm.waitFor("line: Typed [by] the page\r");

  expect(await runApp("vm-manage", ["controlvm", socket, "screenshotpng", png])).toMatchObject({ status: 0 });
  const reference = await browser.newPage();
  await reference.setContent(`<canvas></canvas><img src="data:image/png;base64,${readFileSync(png, "base64")}">`);
  await reference.locator("canvas").evaluate((canvas: HTMLCanvasElement) => {
    const [image] = document.images;
    Object.assign(canvas, { width: image.width, height: image.height }).getContext("2d")!.drawImage(image, 0, 0);
  });
  const screenshot = await canvasPixels(reference);
  await reference.close();
  expect([screenshot.length, screenshot.includes(0xaa)]).toEqual([4 * 720 * 400, true]);
  const expectShown = (pixels) =>
    expect.poll(async () => (await canvasPixels(page)).equals(pixels), PATIENCE).toBe(true);
  await expectShown(screenshot);
  await keepScreenshot(page, "linux");

  vm.write("go\n");
  await vm.waitFor("GRAPHICS");
  await expectShown(toRgba(painted));
  await page.locator("canvas").click({ position: { x: 512.5, y: 192.5 }, button: "right" });
  // The pixel's centre in 32,768ths on each axis, then the right button.
  expect((await vm.waitFor(/tablet: (.*)\./))[1]).toBe("3,0,16400 3,1,8213 0,0,0 1,273,1 0,0,0");
  await page.getByText("The machine has stopped.").waitFor();
  expect((await vm.exited).status).toBe(0);
});
