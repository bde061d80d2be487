// `run-guest.ts URL KERNEL INITRD COMMAND_LINE` boots a kernel on the site, as a user would, and prints its marks.
import { launchChromium } from "./chromium.js";

const [url, kernel, initrd, commandLine] = process.argv.slice(2);
const browser = await launchChromium();
const [page] = browser.pages();

const lastLine = new Promise<string>((resolve) => {
  void page.exposeFunction("printLine", (line: string) =>
    /GUEST-DONE/.test(line) ? resolve(line) : console.log(line),
  );
});
await page.goto(url);
await page.getByLabel(/choose files/).setInputFiles([kernel, initrd]);
await page.getByLabel("Kernel command line").fill(commandLine);
await page.getByRole("button", { name: "Start", exact: true }).click();
await page.locator(".xterm-rows").waitFor();
// The marks are read from the terminal as it draws them.
await page.evaluate(`{
  const printed = new Set();
  const rows = document.querySelector(".xterm-rows");
  new MutationObserver(() => {
    for (const { textContent } of rows.children) {
      const line = textContent.replaceAll("\\u00a0", " ").trim();
      if (!/^(GUEST-READY|GUEST-DONE \\d+|BEGIN \\w+|END \\w+ \\w{8})$/.test(line) || printed.has(line)) continue;
      printed.add(line);
      printLine(line);
    }
  }).observe(rows, { childList: true, subtree: true });
}`);

// Whoever reads the last line may kill this process, so the browser ends first.
const line = await lastLine;
await browser.close();
console.log(line);
