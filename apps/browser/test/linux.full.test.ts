import { closeSync, openSync, writeSync } from "node:fs";
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { hasLinuxGuests, hasTools, startApp, temporaryDirectory } from "../../../test/support/index.js";
import { hasChromium } from "./chromium.js";
import { useSite } from "./tab.js";

const LAST_SECTOR = 2 ** 24 - 1;
const readLastSector = `dd if=/dev/sda skip=${LAST_SECTOR} iflag=direct status=none | tr -d '\\0'; echo`;

describe.skipIf(!hasChromium() || !hasTools({ sox: "sox" }) || !(await hasLinuxGuests()))("Debian's Linux", () => {
  const openTab = useSite({ withLinux: true });

  test(
    "boots with an 8 GiB disk, hears the microphone, and moves to Node.js and back",
    { timeout: 900_000 },
    async () => {
      const folder = temporaryDirectory();
      const [image, voice] = [join(folder, "large.img"), join(folder, "voice.wav")];
      const descriptor = openSync(image, "w");
      writeSync(descriptor, Buffer.from("first words".padEnd(512, "\0")), 0, 512, 512 * LAST_SECTOR);
      closeSync(descriptor);
      execFileSync("sox", [
        "-n",
        "-r",
        "48000",
        "-c",
        "2",
        "-b",
        "16",
        voice,
        "synth",
        "2",
        "sine",
        "440",
        "vol",
        "0.5",
      ]);
      const microphone = ["--use-fake-ui-for-media-stream", "--use-fake-device-for-media-stream"];
      const tab = await openTab({
        args: [...microphone, `--use-file-for-fake-audio-capture=${voice}`],
        permissions: ["clipboard-read", "clipboard-write"],
      });
      const { page } = tab;

      await tab.choose(image);
      await page.getByLabel("Boot").selectOption("linux");
      await tab.button("Start").click();
      await tab.sees("root@vm:~#");
      await tab.enter(`uname -sm; until [ -b /dev/sda ]; do sleep 1; done; ${readLastSector}`);
      await tab.sees("Linux x86_64");
      await tab.sees(/^first words/);

      // The screen has a shell too. What is typed and pasted there answers on the serial port.
      await page.evaluate(() => navigator.clipboard.writeText("Pasted_$((6*7)) >/dev/ttyS0\n"));
      await page.locator("canvas").focus();
      await page.keyboard.type("echo ");
      await page.keyboard.press("Control+Shift+KeyV");
      await tab.sees("Pasted_42");

      await tab.enter(`arecord -q -f dat /dev/null & read go; kill $!; wait`);
      await page.locator('[aria-label="Microphone"][aria-valuenow="90"]').waitFor();
      await tab.enter("");
      await tab.enter("until arecord -q -f dat -t raw -d 2 | tr -d '\\0' | grep -q .; do :; done; echo heard $?");
      await tab.sees("heard 0");

      await tab.enter(`echo tab words | dd of=/dev/sda seek=${LAST_SECTOR} conv=sync,fsync; echo wrote $?`);
      await tab.sees("wrote 0");
      await tab.save();
      const [state] = await tab.download("Download", { folder });
      await tab.button("Power off").click();
      await tab.download("Download the changes to large.img", { folder, count: 2 });

      const headless = await startApp("vm-headless", ["--state", state]);
      headless.write(`${readLastSector}; where=node; echo moved $?\n`);
      await headless.waitFor(/\ntab words.*moved 0/s);
      expect(await headless.stop("SIGTERM")).toMatchObject({ status: 0 });

      await page.reload();
      await tab.choose(state);
      await tab.button("Resume").click();
      expect(await tab.error()).toMatch(/needs a disk that is not here.*large\.img/);
      await tab.choose(image, ...[1, 2, 3].map((layer) => `${image}.overlay-${layer}.qcow2`));
      await tab.button("Resume").click();
      await page.getByRole("status").getByText("Running").waitFor();
      await tab.enter(`echo back from $where; ${readLastSector}`);
      await tab.sees("back from node");
      await tab.sees(/^tab words/);
      await tab.enter("until pidof acpid; do sleep 1; done; echo listens $?");
      await tab.sees("listens 0");
      await tab.button(/^Shut down/).click();
      await page.getByText("The guest has powered off.").waitFor();
    },
  );
});
