import { readFileSync } from "node:fs";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { listenWebViewer } from "../node/index.js";
import { canvasPixels, hasChromium, keepScreenshot, launchChromium, PATIENCE, serveSite } from "../testing/chromium.js";
import { fakeMachine, toRgba } from "../testing/machine.js";

const gate = { admit: async ({ user, password }) => (user === "ann" && password === "secret" ? "granted" : "wrong") };
const [, README_PAGE] = /```html\n([^]*?)```/.exec(readFileSync(new URL("../../README.md", import.meta.url), "utf8"))!;

describe.skipIf(!hasChromium())("in Chromium", () => {
  let browser;
  beforeAll(async () => void (browser = await launchChromium()));
  afterAll(() => browser.close());

  /** Opens the viewer's own page, or another site's if there is markup for one. */
  async function open({ markup = "", pageOptions = {}, ...options } = {}) {
    const machine = fakeMachine(333, 200, 2);
    const site = await serveSite(() => markup.replaceAll("http://127.0.0.1:8080/", listener.url));
    const listener = await listenWebViewer({ machine, origins: [site], ...options });
    const page = await browser.newPage(pageOptions);
    const errors = [];
    page.on("pageerror", (error) => errors.push(error));
    onTestFinished(async () => {
      await Promise.all([page.close(), listener.close()]);
      expect(errors).toEqual([]);
    });
    await page.goto(markup ? site : listener.url);
    const isShown = async (monitor) =>
      (await canvasPixels(page)).equals(toRgba(machine.monitors[monitor].screenshot()));
    return {
      ...machine,
      page,
      listener,
      expectShown: (monitor = 0) => expect.poll(() => isShown(monitor), PATIENCE).toBe(true),
      async expectInput(expected, ignored = /@/) {
        await expect.poll(() => machine.log.filter((entry) => !ignored.test(entry)).join(" "), PATIENCE).toBe(expected);
        machine.log.length = 0;
      },
    };
  }

  test("the README's page connects, hears the status, sends keys and disconnects", async () => {
    const { page, cards, expectShown, expectInput } = await open({ markup: README_PAGE, gate });
    await expectInput('"uname -a\\n"');
    await expectShown();
    Object.assign(cards[0], { width: 1025, height: 77 });
    await expectShown();
    const seen = await page.locator("vm-viewer").evaluate((viewer) => {
      const states = [viewer.status.state];
      viewer.addEventListener("status", ({ detail }) => states.push(detail.reason ?? detail.state));
      viewer.sendKeys("AltLeft", "F2");
      viewer.disconnect();
      void viewer.connect().then(({ reason }) => states.push(`replaced: ${reason}`));
      return viewer.connect({ user: "ann", password: "guess" }).then(() => states);
    });
    expect(seen).toEqual([
      "connected",
      "disconnected",
      "connecting",
      "connecting",
      "replaced: disconnected",
      "wrong-login",
    ]);
    await expectInput("+AltLeft +F2 -F2 -AltLeft");
    await expect(page.locator("vm-viewer").evaluate((viewer) => viewer.sendCtrlAltDel())).rejects.toThrow(
      "not connected",
    );
  });

  test("a page of an origin that is not listed sees nothing", async () => {
    const { page, cards } = await open({ markup: README_PAGE, origins: [] });
    await page.waitForFunction(() => document.querySelector("vm-viewer").status.reason === "unreachable");
    expect(cards[0].draws).toBe(0);
  });

  test("its own page logs in by keyboard alone, at a phone's width and in the dark", async () => {
    const pageOptions = { viewport: { width: 360, height: 640 }, colorScheme: "dark" };
    const { page, cards, listener, expectShown, expectInput } = await open({ gate, pageOptions });
    await page.getByText("Log in to see this machine.").waitFor();
    await page.keyboard.press("Tab");
    await page.keyboard.type("ann");
    await page.keyboard.press("Tab");
    await page.keyboard.type("guess\n");
    await page.getByText("The user name or password is wrong.").waitFor();
    await keepScreenshot(page, "login");
    await page.keyboard.type("secret\n");
    await expectShown();
    await page.keyboard.press("Space");
    await page.keyboard.press("Control+Alt+KeyG");
    await expectInput("+Space -Space +ControlLeft +AltLeft -AltLeft -ControlLeft");
    await page.keyboard.press("Shift+Tab");
    await page.keyboard.type("ls\n");
    await expectInput('"ls\\n"');
    await page.keyboard.type("é\n");
    await page.getByText("No key types <b>that</b>.").waitFor();
    for (const [width, height] of [
      [1024, 768],
      [300, 900],
    ]) {
      Object.assign(cards[0], { width, height });
      await expectShown();
      const size = await page.evaluate(() => [
        document.documentElement.scrollWidth,
        document.documentElement.scrollHeight,
      ]);
      expect(size).toEqual([360, 640]);
    }
    await keepScreenshot(page, "phone");
    await listener.close();
    await page.getByText("The machine has stopped.").waitFor();
    expect([cards[0].scans, (await canvasPixels(page)).some((byte, at) => at % 4 < 3 && byte > 0)]).toEqual([0, false]);
  });

  test("keys are physical, the browser keeps none, and all go up when the focus leaves", async () => {
    const { page, expectShown, expectInput } = await open({ pageOptions: { permissions: ["clipboard-write"] } });
    await expectShown();
    await page.locator("canvas").focus();
    const devtools = await page.context().newCDPSession(page);
    const timestamp = Date.now() / 1000;
    const send = (type, code, key) => devtools.send("Input.dispatchKeyEvent", { type, code, key, timestamp });
    // AltGr+Q on a German keyboard, as Windows reports it, and its key that says Z.
    const keys = Object.entries({ ControlLeft: "Control", AltRight: "AltGraph", KeyQ: "@" });
    await Promise.all(keys.map((key) => send("keyDown", ...key)));
    for (const key of keys.toReversed()) await send("keyUp", ...key);
    for (const type of ["keyDown", "keyUp"]) await send(type, "KeyY", "z");
    await expectInput("+AltRight +KeyQ -KeyQ -AltRight +KeyY -KeyY", /Control/);

    for (const key of ["Tab", "F5", "Control+Alt+End"]) await page.keyboard.press(key);
    await expectInput("+Tab -Tab +F5 -F5 +Delete -Delete", /Control|Alt/);
    await page.evaluate(() => navigator.clipboard.writeText("pasted\n"));
    await page.keyboard.press("Control+Shift+KeyV");
    await expectInput('+ControlLeft +ShiftLeft -ShiftLeft -ControlLeft "pasted\\n"');
    for (const key of ["Shift", "KeyA"]) await page.keyboard.down(key);
    await page.getByRole("button", { name: "Disconnect" }).focus();
    await expectInput("+ShiftLeft +KeyA -KeyA -ShiftLeft");
    await page.getByRole("button", { name: "Ctrl+Alt+Del" }).click();
    await expectInput("+ControlLeft +AltLeft +Delete -Delete -AltLeft -ControlLeft");
  });

  test("the pointer is on the pixel that shows under it, at any zoom and in full screen", async () => {
    const { page, cards, log, expectShown, expectInput } = await open({ pageOptions: { deviceScaleFactor: 1.25 } });
    cards[1].colourAt = (x, y) => (x >= 300 && x < 308 && y >= 20 && y < 28 ? 0xff00ff : 0);
    await page.getByLabel("Monitor").selectOption("Monitor 2");
    await expectShown(1);
    async function expectToHitTheMark() {
      const png = `data:image/png;base64,${(await page.screenshot()).toString("base64")}`;
      const [x, y] = await page.evaluate(async (src) => {
        const image = Object.assign(new Image(), { src });
        await image.decode();
        const context = new OffscreenCanvas(image.width, image.height).getContext("2d");
        context.drawImage(image, 0, 0);
        const pixels = new Uint32Array(context.getImageData(0, 0, image.width, image.height).data.buffer);
        const corners = [pixels.indexOf(0xffff00ff), pixels.lastIndexOf(0xffff00ff)];
        const middle = (of) => (of(corners[0]) + of(corners[1]) + 1) / 2 / devicePixelRatio;
        return [middle((at) => at % image.width), middle((at) => Math.floor(at / image.width))];
      }, png);
      log.length = 0;
      await page.mouse.move(x, y);
      await expect.poll(() => log.at(-1), PATIENCE).toMatch(/^30[34],2[34]@1$/);
    }
    for (const style of [
      "",
      "zoom: 1.7",
      "transform: scale(0.8) translate(31px, 7px)",
      "width: 900px; height: 300px",
    ]) {
      await page
        .locator("canvas")
        .evaluate((canvas, style) => (canvas.style.cssText = `object-fit: contain; ${style}`), style);
      await expectToHitTheMark();
    }
    await page.mouse.down({ button: "right" });
    await page.mouse.wheel(0, -120);
    await page.mouse.move(0, 0);
    await page.mouse.up({ button: "right" });
    await expect.poll(() => log, PATIENCE).toContain("0,0@1");
    await expectInput("+right scroll -1,0 -right");

    await page.getByRole("button", { name: "Full screen" }).click();
    await page.locator("canvas:fullscreen:focus").waitFor();
    await expectToHitTheMark();
    await page.keyboard.press("Control+Alt+KeyG");
    await page.waitForFunction(() => !document.fullscreenElement);
  });

  test("a guest without a tablet captures the mouse at a click, until the user leaves", async () => {
    const { page, pointer, cards, log, expectShown } = await open();
    pointer.isAbsolute = false;
    cards[0].colourAt = () => 0x336699;
    await expectShown();
    await page.locator("canvas").click();
    await page.waitForFunction(() => document.pointerLockElement);
    await page.mouse.move(700, 400);
    await expect.poll(() => log.join(), PATIENCE).toContain("by ");
    await page.keyboard.press("Control+Alt+KeyG");
    await page.waitForFunction(() => !document.pointerLockElement);
  });
});
