import { execFileSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { readFileSync, statSync, truncateSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { describe, expect, test } from "vitest";
import { demoGuest } from "../../../packages/guests/src/index.js";
import { hasTools, temporaryDirectory } from "../../../test/support/index.js";
import { hasChromium } from "./chromium.js";
import { Tab, useSite } from "./tab.js";

const EIGHT_GIB = 2 ** 33;
const tools = { nasm: "nasm", "qemu-io": "qemu-utils", xorriso: "xorriso" };

function file(name: string, contents: string | Uint8Array) {
  const path = join(temporaryDirectory(), name);
  writeFileSync(path, contents);
  return path;
}

function countingDisk(name: string, size: number) {
  const path = join(temporaryDirectory(), name);
  execFileSync("nasm", ["-f", "bin", "-o", path, join(import.meta.dirname, "boot-counter.asm")]);
  truncateSync(path, size);
  return path;
}

async function boot(tab: Tab, ...files: string[]) {
  await tab.choose(...files);
  await tab.button("Start").click();
}

describe.skipIf(!hasChromium() || !hasTools(tools))("the user's files in Chromium", () => {
  const openTab = useSite({ withLinux: false });

  test("writes to the last sector of 8 GiB outlast a reload, and QEMU reads the downloaded overlay", async () => {
    const image = countingDisk("large.img", EIGHT_GIB);
    const { mtimeMs } = statSync(image);
    const tab = await openTab();
    await boot(tab, image);
    await tab.sees("Boot number 1");

    const second = new Tab(await tab.page.context().newPage(), tab.url);
    await second.page.goto(tab.url);
    await boot(second, image);
    expect(await second.error()).toContain("is in use, perhaps in another tab");
    await second.button("Delete the changes to large.img").click();
    expect(await second.error()).toContain("Power that machine off first");
    await second.page.close();

    await tab.button("Power off").click();
    await tab.button("Start").waitFor();
    await tab.page.reload();
    await boot(tab, image);
    await tab.sees("Boot number 2");
    await tab.button("Power off").click();
    const [overlay] = await tab.download("Download the changes to large.img", { folder: dirname(image) });
    const sector = execFileSync("qemu-io", ["-r", "-c", `read -v ${EIGHT_GIB - 512} 16`, overlay], {
      encoding: "utf8",
    });
    expect(sector).toMatch(/^1fffffe00: {2}02 00 00/);
    expect(statSync(image).mtimeMs).toBe(mtimeMs);

    await boot(tab, countingDisk("large.img", EIGHT_GIB / 2));
    expect(await tab.error()).toMatch(/another "large.img"/);
    await tab.button("Delete the changes to large.img").click();
    await tab.panel("Kept in this browser").waitFor({ state: "detached" });
    await boot(tab, image, overlay);
    await tab.sees("Boot number 3");
  }, 900_000);

  test("a split VMDK and a CD boot", async () => {
    const raw = countingDisk("disk.img", 2 ** 24);
    const folder = dirname(raw);
    execFileSync("qemu-img", ["convert", "-O", "vmdk", "-o", "subformat=twoGbMaxExtentSparse", raw, "a.vmdk"], {
      cwd: folder,
    });
    const tab = await openTab();
    await boot(tab, join(folder, "a.vmdk"));
    expect(await tab.error()).toContain("a-s001.vmdk");
    await boot(tab, join(folder, "a-s001.vmdk"));
    await tab.sees("Boot number 1");

    const iso = join(temporaryDirectory(), "cd.iso");
    const contents = dirname(countingDisk("boot.bin", 2048));
    execFileSync("xorriso", ["-as", "mkisofs", "-b", "boot.bin", "-no-emul-boot", "-o", iso, contents], {
      stdio: "ignore",
    });
    await tab.page.reload();
    await boot(tab, iso);
    await tab.sees("Boot number");
    await tab.button("Power off").click();
    await tab.choose(file("half.iso", readFileSync(iso).subarray(0, 40_960)));
    expect(await tab.error()).toContain('"half.iso" is cut short');
  });

  test("a dropped kernel boots, and its name and the guest's words stay text", async () => {
    const name = '<img src=x onerror="document.title=1">.elf';
    const tab = await openTab();
    const dataTransfer = await tab.page.evaluateHandle(
      ({ name, bytes }) => {
        const transfer = new DataTransfer();
        transfer.items.add(new File([Uint8Array.from(bytes)], name));
        return transfer;
      },
      { name, bytes: [...demoGuest()] },
    );
    await tab.page.locator("h1").dispatchEvent("drop", { dataTransfer });
    await tab.panel("Your own files").getByText(name).waitFor();
    await tab.button("Start").click();
    await tab.sees("demo>");
    await tab.enter("<img src=x>");
    await tab.sees("<img src=x>: no such command");
    expect(await tab.page.locator("h1").textContent()).toBe(name);
    expect(await tab.page.locator('img[src="x"]').count()).toBe(0);
  });

  test("wrong and damaged files, too little memory and full storage each get a message", async () => {
    const tab = await openTab();
    const refusalOf = async (path: string, button = "Start") => {
      await tab.choose(path);
      await tab.button(button).click();
      const message = await tab.error();
      await tab.button(/^Remove /).click();
      return message;
    };
    await tab.choose(file("notes.txt", "Hello"));
    expect(await tab.error()).toContain('"notes.txt" is not a CD or disk image');
    expect(await refusalOf(file("disk.vdi", randomBytes(4096).fill(0, 0, 2048)))).toContain("is damaged");
    expect(await refusalOf(file("program", readFileSync("/bin/sh")))).toContain("without a Multiboot");
    const huge = file("huge.elf", demoGuest());
    truncateSync(huge, EIGHT_GIB);
    expect(await refusalOf(huge)).toContain("larger than the machine's 512 MiB of memory");

    await tab.startDemo();
    await tab.save();
    const damaged = readFileSync((await tab.download("Download"))[0]);
    damaged[damaged.length >> 1] ^= 1;
    await tab.button("Dismiss").click();

    const devTools = await tab.page.context().newCDPSession(tab.page);
    await devTools.send("Storage.overrideQuotaForOrigin", { origin: new URL(tab.url).origin, quotaSize: 1000 });
    await tab.button("Save").click();
    expect(await tab.error()).toMatch(/The machine was not saved.*storage is full/);
    await tab.enter("primes");
    await tab.sees("78498");
    expect(await tab.panel("Kept in this browser").getByRole("listitem").count()).toBe(1);

    await tab.button("Power off").click();
    expect(await refusalOf(file("damaged.sav", damaged), "Resume")).toMatch(/checksum|damaged|CRC/i);
  });

  test("a browser that gives a page too little memory says so", async () => {
    const tab = await openTab({ args: ["--js-flags=--wasm-max-mem-pages=8192"] });
    await boot(tab, file("demo.elf", demoGuest()));
    expect(await tab.error()).toMatch(/cannot reserve 512 MiB/);
    await tab.page.getByLabel("Memory").selectOption("64 MiB");
    await tab.button("Start").click();
    await tab.sees("demo>");
  });

  test("a browser without WebAssembly is told so, and one without sound or storage still runs", async () => {
    const tab = await openTab();
    await tab.page.addInitScript("delete window.AudioContext; delete StorageManager.prototype.getDirectory");
    await tab.page.reload();
    await tab.page.getByText("This browser gives the page no storage").waitFor();
    await tab.startDemo();
    await tab.page.getByText("The machine runs without sound.").waitFor();

    await tab.page.addInitScript("delete window.WebAssembly");
    await tab.page.reload();
    expect(await tab.page.getByRole("alert").textContent()).toContain("It lacks WebAssembly.");
  });
});
