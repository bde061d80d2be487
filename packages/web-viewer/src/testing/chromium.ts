import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { chromium, type Page } from "playwright-core";
import { onTestFinished } from "vitest";
import { hasTools } from "../../../../test/support/index.js";

export const PATIENCE = { timeout: 60_000, interval: 100 };
export const hasChromium = () => hasTools({ "/usr/bin/chromium": "chromium" });

/** Debian's Chromium, which can reach nothing but loopback. */
export function launchChromium() {
  const args = ["--disable-gpu", "--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"];
  return chromium.launch({ executablePath: "/usr/bin/chromium", args });
}

/** Somebody else's site, for the length of the test. @returns Its origin. */
export async function serveSite(page: () => string) {
  const server = createServer((_, response) => response.setHeader("Content-Type", "text/html").end(page()));
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close().closeAllConnections());
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

/** The RGBA bytes of the viewer's canvas. */
export async function canvasPixels(page: Page) {
  const base64 = await page.locator("canvas").evaluate((canvas: HTMLCanvasElement) => {
    const { data } = canvas.getContext("2d")!.getImageData(0, 0, canvas.width, canvas.height);
    return new Promise<string>((resolve) => {
      const reader = Object.assign(new FileReader(), { onload: () => resolve(String(reader.result).split(",")[1]) });
      reader.readAsDataURL(new Blob([data]));
    });
  });
  return Buffer.from(base64, "base64");
}

/** With VM_SCREENSHOTS, keeps a picture of the page in that folder. */
export async function keepScreenshot(page: Page, name: string) {
  if (process.env.VM_SCREENSHOTS) await page.screenshot({ path: `${process.env.VM_SCREENSHOTS}/viewer-${name}.png` });
}
