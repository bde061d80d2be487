// A tab on the site, worked as a user would.
import { join } from "node:path";
import type { Download, Page } from "playwright-core";
import { afterAll, beforeAll, expect, onTestFinished } from "vitest";
import { temporaryDirectory } from "../../../test/support/index.js";
import { launchChromium, serveSite, type BrowserOptions } from "./chromium.js";

/** It only ends a hang. */
export const PATIENCE = { timeout: 280_000, interval: 250 };

/** Builds and serves the site for this file's tests. @returns A function that opens it in a new browser. */
export function useSite(site: { withLinux: boolean }) {
  let server: Awaited<ReturnType<typeof serveSite>> | undefined;
  beforeAll(async () => void (server = await serveSite(site)));
  afterAll(() => server?.close());

  return async (options: BrowserOptions & { query?: string } = {}) => {
    const { url } = server!;
    const browser = await launchChromium(options);
    const problems: string[] = [];
    browser.setDefaultTimeout(PATIENCE.timeout);
    browser.on("weberror", (error) => problems.push(String(error.error())));
    browser.on("dialog", (dialog) => void dialog.accept());
    browser.on("request", (request) => {
      if (!request.url().startsWith(url) && !request.url().startsWith("blob:")) problems.push(request.url());
    });
    onTestFinished(async () => {
      await browser.close();
      expect(problems, "uncaught errors, and requests that leave the site").toEqual([]);
    });
    const tab = new Tab(browser.pages()[0], url);
    await tab.page.goto(url + (options.query ?? ""));
    return tab;
  };
}

export class Tab {
  constructor(
    readonly page: Page,
    readonly url: string,
  ) {}

  button(name: string | RegExp) {
    return this.page.getByRole("button", { name, exact: true }).first();
  }

  panel(name: string) {
    return this.page.getByRole("region", { name, exact: true });
  }

  async startDemo() {
    await this.button(/^Demo guest/).click();
    await this.sees("demo>");
  }

  choose(...files: string[]) {
    return this.page.getByLabel(/choose files/).setInputFiles(files);
  }

  /** Waits for text on the serial console, as a screen reader gets it. */
  async sees(text: string | RegExp) {
    await this.panel("Serial console").getByRole("listitem").filter({ hasText: text }).first().waitFor();
  }

  async enter(line: string) {
    await this.page.getByRole("textbox", { name: /^Serial console/ }).focus();
    await this.page.keyboard.type(`${line}\n`);
  }

  /** The text of the next error, which is then dismissed. */
  async error() {
    const text = await this.page.getByRole("alert").first().textContent();
    await this.button("Dismiss").click();
    return text;
  }

  /** Clicks a button, and stores the files that it gives. */
  async download(button: string | RegExp, { folder = temporaryDirectory(), count = 1 } = {}) {
    const downloads: Download[] = [];
    const all = this.page.waitForEvent("download", (download) => downloads.push(download) === count);
    await this.button(button).click();
    await all;
    const paths = downloads.map((download) => join(folder, download.suggestedFilename()));
    await Promise.all(downloads.map((download, index) => download.saveAs(paths[index])));
    return paths;
  }

  async save() {
    await this.button("Save").click();
    await this.page.getByText("Saved in this browser").waitFor();
  }

  /** A pixel of the screen, as 0xRRGGBB. */
  pixel(x: number, y: number) {
    return this.page.locator("canvas").evaluate(
      (canvas: HTMLCanvasElement, [x, y]) => {
        const [red, green, blue] = canvas.getContext("2d")!.getImageData(x, y, 1, 1).data;
        return (red << 16) | (green << 8) | blue;
      },
      [x, y],
    );
  }
}
