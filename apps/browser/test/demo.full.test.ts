import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { build } from "esbuild";
import { describe, expect, test } from "vitest";
import { repositoryRoot, sharedPath, startApp, temporaryDirectory } from "../../../test/support/index.js";
import { hasChromium } from "./chromium.js";
import { PATIENCE, useSite, type Tab } from "./tab.js";

const [WHITE_KEY, HELD_KEY] = [0xeef1f8, 0xffb347];
const colourOfKeyA = (tab: Tab) => tab.pixel(130, 480);
const virtualBoxState = sharedPath("saved-states", "vm.sav");

describe.skipIf(!hasChromium())("the demo guest in Chromium", () => {
  const openTab = useSite({ withLinux: false });

  test("the canvas is the machine's screenshot, and a key is let go with the focus", async () => {
    const tab = await openTab();
    await tab.startDemo();
    await tab.page.keyboard.down("a");
    await expect.poll(() => colourOfKeyA(tab), PATIENCE).toBe(HELD_KEY);
    await tab.button("Pause").focus();
    await expect.poll(() => colourOfKeyA(tab), PATIENCE).toBe(WHITE_KEY);

    await tab.button("Pause").click();
    await tab.button("Continue").waitFor();
    const [screenshot] = await tab.download("Screenshot");
    const compare = () =>
      tab.page.locator("canvas").evaluate(
        async (canvas: HTMLCanvasElement, png) => {
          const picture = await createImageBitmap(new Blob([Uint8Array.from(atob(png), (each) => each.charCodeAt(0))]));
          const { width, height } = picture;
          const copy = new OffscreenCanvas(width, height).getContext("2d")!;
          copy.drawImage(picture, 0, 0);
          const [wanted, shown] = [copy, canvas.getContext("2d")!].map(
            (context) => new Uint32Array(context.getImageData(0, 0, width, height).data.buffer),
          );
          const wrong = wanted.filter((pixel, index) => pixel !== shown[index]).length;
          return { size: [width, height, canvas.width, canvas.height], wrong, isColourful: new Set(shown).size > 100 };
        },
        readFileSync(screenshot, "base64"),
      );
    await expect.poll(compare, PATIENCE).toEqual({ size: [800, 500, 800, 500], wrong: 0, isColourful: true });
  });

  test("the pointer lines up with the piano's keys at any size, and in full screen", async () => {
    const tab = await openTab({ deviceScaleFactor: 1.5 });
    const { page } = tab;
    const canvas = page.locator("canvas");
    await tab.startDemo();
    await expect.poll(() => colourOfKeyA(tab), PATIENCE).toBe(WHITE_KEY);
    const pressCornerOfKeyA = async () => {
      await canvas.scrollIntoViewIfNeeded();
      const { x, y, width, height } = (await canvas.boundingBox())!;
      const scale = Math.min(width / 800, height / 500);
      await page.mouse.move(x + width / 2 + (124 - 400) * scale, y + height / 2 + (485 - 250) * scale);
      await page.mouse.down();
      await expect.poll(() => colourOfKeyA(tab), PATIENCE).toBe(HELD_KEY);
      await page.mouse.up();
      await expect.poll(() => colourOfKeyA(tab), PATIENCE).toBe(WHITE_KEY);
    };
    await pressCornerOfKeyA();
    await page.setViewportSize({ width: 400, height: 800 });
    await pressCornerOfKeyA();
    await tab.button("Full screen").click();
    await page.locator("canvas:fullscreen").waitFor();
    await pressCornerOfKeyA();
  });

  test("the Worker in the manual runs", async () => {
    const manual = readFileSync(join(repositoryRoot, "docs/browser.md"), "utf8");
    const stdin = { contents: /```js\n(.*?)```/s.exec(manual)![1], resolveDir: import.meta.dirname };
    const { outputFiles } = await build({
      stdin,
      bundle: true,
      write: false,
      format: "esm",
      conditions: ["@vm/source"],
    });
    const { page } = await openTab();
    const output = await page.evaluate((source) => {
      const worker = new Worker(URL.createObjectURL(new Blob([source], { type: "text/javascript" })), {
        type: "module",
      });
      let text = "";
      return new Promise((resolve, reject) => {
        worker.onerror = ({ message }) => reject(new Error(message));
        worker.onmessage = ({ data }) => {
          if (text === "") worker.postMessage("primes\n");
          if ((text += data).includes("million")) resolve(text);
        };
      });
    }, outputFiles[0].text);
    expect(output).toContain("There are 78498 primes");
  });

  test("under blocked autoplay the guest runs on, and after one click a key plays its tone", async () => {
    const tab = await openTab({ args: ["--autoplay-policy=document-user-activation-required"] });
    const { page } = tab;
    // Whatever is connected to the speakers is listened to.
    await page.addInitScript(`{
      const connect = AudioNode.prototype.connect;
      window.heardHz = [];
      AudioNode.prototype.connect = function (target) {
        const analyser = connect.call(this, new AnalyserNode(this.context, { fftSize: 16384, smoothingTimeConstant: 0 }));
        const levels = new Float32Array(analyser.frequencyBinCount);
        setInterval(() => {
          analyser.getFloatFrequencyData(levels);
          const loudest = Math.max(...levels);
          if (loudest > -55) heardHz.push((levels.indexOf(loudest) * this.context.sampleRate) / 16384);
        }, 100);
        return connect.call(this, target);
      };
    }`);
    // Playwright's own looks at a page count as gestures.
    const devTools = await page.context().newCDPSession(page);
    const peek = async (expression: string) =>
      (await devTools.send("Runtime.evaluate", { expression, returnByValue: true })).result.value;
    await page.goto(`${tab.url}?guest=demo`);
    await expect
      .poll(() => peek("document.body.innerText"), PATIENCE)
      .toMatch(/demo>.*\b0 MIPS, at most [1-9].*Turn on/s);
    expect(await peek("heardHz")).toEqual([]);

    await page.locator("canvas").click({ position: { x: 5, y: 5 } });
    await tab.button("Mute").waitFor();
    const isConcertPitch = async () => {
      await page.keyboard.press("h");
      return ((await peek("heardHz")) as number[]).some((hz) => Math.abs(hz - 440) < 4);
    };
    await expect.poll(isConcertPitch, { ...PATIENCE, interval: 1500 }).toBe(true);
    await page.keyboard.press("h");
    await page.locator('[aria-label="Speakers"]:not([aria-valuenow="0"])').waitFor();
  });

  test("the debugger stops at breakpoints, steps, counts hits and shows memory", async () => {
    const tab = await openTab();
    const { page } = tab;
    const [code, breakpoints] = [tab.panel("Code"), tab.panel("Breakpoints")];
    const next = code.locator("[aria-current]");
    const register = (name: string) => tab.panel("Registers").locator(`dt:text-is("${name}") + dd`).textContent();
    await tab.startDemo();
    await tab.button("Debugger").click();
    await page.getByLabel("Kind of breakpoint").selectOption("Port");
    await page.getByLabel("Address of the breakpoint").fill("no such");
    await tab.button("Add").click();
    expect(await tab.error()).toContain('"no such" is not an address');

    // The first access to the serial port's data reads the key.
    await page.getByLabel("Address of the breakpoint").fill(" 0x3F8 ");
    await tab.button("Add").click();
    await breakpoints.getByText("0 hits").waitFor();
    await tab.enter("x");
    await code.getByText("Stopped at a breakpoint in 64-bit code").waitFor();
    await next.getByText(/^in +al, dx$/).waitFor();
    await tab.button("Step").click();
    await next.getByText("ret").waitFor();
    expect(await register("rax")).toMatch(/78$/);

    // That RET comes once for each key, so the Enter stops there again.
    const address = await register("rip");
    await tab.button(/^Remove the breakpoint/).click();
    await next.getByRole("button").click();
    await breakpoints.getByText("0 hits").waitFor();
    await tab.button("Run").click();
    await breakpoints.getByText("1 hit").waitFor();
    await code.getByText("Stopped at a breakpoint").waitFor();
    if ((await register("rax"))!.endsWith("78")) await tab.button("Run").click();
    await expect.poll(() => register("rax"), PATIENCE).toMatch(/0d$/);
    expect(await register("rip")).toBe(address);

    await page.getByLabel("Address of the memory").fill("100000");
    await page.keyboard.press("Enter");
    await tab.panel("Memory").getByText("7f 45 4c 46 01 01 01 00").waitFor();

    await tab.button(/^Remove the breakpoint/).click();
    await tab.button("Run").click();
    await tab.sees("x: no such command");
    await page.getByLabel("Kind of breakpoint").selectOption("Execute");
    await page.getByLabel("When it stops").selectOption("Only count");
    await page.getByLabel("Address of the breakpoint").fill(address!);
    await tab.button("Add").click();
    await breakpoints.getByText("0 hits").waitFor();
    await tab.enter("primes");
    await breakpoints.getByText("7 hits").waitFor();
  });

  test("a state goes to vm-headless and back, and outlasts a reload", async () => {
    const tab = await openTab();
    await tab.startDemo();
    await tab.page.getByRole("textbox", { name: /^Serial console/ }).pressSequentially("pr");
    await tab.sees("demo> pr");
    await tab.save();
    const [state] = await tab.download("Download");

    const headless = await startApp("vm-headless", ["--state", state]);
    headless.write("im");
    await headless.waitFor("im");
    expect(await headless.stop("SIGTERM")).toMatchObject({ status: 0 });

    await tab.page.reload();
    await tab.button(/^Resume demo-guest-.*\.sav$/).click();
    await expect.poll(() => colourOfKeyA(tab), PATIENCE).toBe(WHITE_KEY);
    await tab.enter("y");
    await tab.sees("pry: no such command");
    await tab.button("Power off").click();

    await tab.choose(state);
    await tab.button("Resume").click();
    await expect.poll(() => colourOfKeyA(tab), PATIENCE).toBe(WHITE_KEY);
    await tab.enter("es");
    await tab.sees("There are 78498 primes");
  });

  test("a machine that vm-headless saved with a network and two processors resumes", async () => {
    const state = join(temporaryDirectory(), "network.sav");
    const headless = await startApp("vm-headless", [
      "--guest",
      "demo",
      "--nic",
      "nat",
      "--cpus",
      "2",
      "--state",
      state,
    ]);
    await headless.waitFor("demo> ");
    await headless.stop("SIGTERM");
    const tab = await openTab();
    await tab.choose(state);
    await tab.button("Resume").click();
    await tab.button("Debugger").click();
    await tab.page.getByLabel("Processor").selectOption("CPU 1");
    await tab.panel("Registers").getByText("0000fff0").waitFor();
    await tab.enter("exit");
    await tab.page.getByText("The guest has powered off.").waitFor();
  });

  test.skipIf(!virtualBoxState)("VirtualBox's state shows its units and picture, and is not resumed", async () => {
    const tab = await openTab();
    const { units } = JSON.parse(readFileSync(virtualBoxState!.replace(/sav$/, "json"), "utf8"));
    await tab.choose(virtualBoxState!);
    await tab.button("Inspect").click();
    const dialog = tab.page.getByRole("dialog");
    await dialog.getByText(/^VirtualBox \d/).waitFor();
    for (const { name, instance, version, length } of units) {
      const cells = [name, instance, version, length.toLocaleString("en")].join(" ");
      expect(await dialog.getByRole("row", { name: cells, exact: true }).count(), cells).toBe(1);
    }
    await expect
      .poll(() => dialog.locator("img").evaluate((img: HTMLImageElement) => img.naturalWidth))
      .toBeGreaterThan(0);
    await tab.page.keyboard.press("Escape");
    await tab.button("Resume").click();
    expect(await tab.error()).toContain("Resume it in VirtualBox");
  });

  test.each([
    ["light", 1440],
    ["dark", 360],
  ] as const)("axe-core finds no fault in %s at %i pixels, and nothing overflows", async (colorScheme, width) => {
    const tab = await openTab({ colorScheme, viewport: { width, height: 800 } });
    const check = async () => {
      const faults = await tab.page.evaluate(`axe.run().then(({ violations }) =>
        violations.flatMap(({ id, nodes }) => nodes.map(({ html }) => id + " " + html)))`);
      expect(faults).toEqual([]);
      expect(await tab.page.evaluate("document.documentElement.scrollWidth")).toBeLessThanOrEqual(width);
    };
    await tab.page.evaluate(readFileSync(createRequire(import.meta.url).resolve("axe-core/axe.min.js"), "utf8"));
    await tab.startDemo();
    await tab.button("Debugger").click();
    await tab.button("Pause").click();
    await tab.panel("Code").locator("[aria-current] button").click();
    await tab.save();
    await check();
    const [state] = await tab.download("Download");
    await tab.button("Power off").click();
    await tab.choose(state);
    await tab.button("Inspect").waitFor();
    await check();
    await tab.button("Inspect").click();
    await tab.page.getByRole("cell", { name: "guest-memory" }).waitFor();
    await check();
  });
});
