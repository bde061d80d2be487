import { describe, test } from "vitest";
import { hasChromium } from "./chromium.js";
import { useSite } from "./tab.js";

describe.skipIf(!hasChromium())("in Chromium", () => {
  const openTab = useSite({ withLinux: false });

  test("the keyboard alone starts the demo guest, asks it a question and leaves", async () => {
    const tab = await openTab();
    const { keyboard } = tab.page;
    await tab.page.getByText("Not in this build").waitFor();
    for (const key of ["Tab", "Enter"]) await keyboard.press(key);
    await tab.sees("demo>");

    await tab.page.locator("canvas:focus").waitFor();
    for (const key of ["Control+Alt+KeyG", "Tab"]) await keyboard.press(key);
    await keyboard.type("primes\n");
    await tab.sees("There are 78498 primes");

    for (const key of ["Control+Alt+KeyG", "Tab"]) await keyboard.press(key);
    await tab.panel("Sound").locator("button:focus").waitFor();
    await tab.button("Power off").press("Enter");
    await tab.button(/^Demo guest/).waitFor();
  });
});
