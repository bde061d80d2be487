import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { build } from "esbuild";
import { expect, onTestFinished, test, vi } from "vitest";
import { hasTools, startProcess, temporaryDirectory } from "../../../../test/support/index.js";
import { countingFrames, hasPulse, shareArrived, startPulse } from "../../../audio-host/src/testing/pulse.js";

const packageFolder = join(import.meta.dirname, "../..");
const readme = readFileSync(join(packageFolder, "README.md"), "utf8");
const [pageExample, workerExample] = [...readme.matchAll(/```js\n(.*?)```/gs)].map((match) => match[1]);

/** Takes the card's place in the README's worker: plays what the test sends, and posts what it records. */
const card = `
  import { play, record } from "../audio-testkit/src/pacing.js";
  addEventListener("message", async ({ data }) => {
    const format = { encoding: "s16le", rateHz: 48000, channels: 2 };
    const frames = new Uint8Array(await (await fetch("/sent")).arrayBuffer());
    const start = performance.now();
    const waitUntil = (ms) => new Promise((resolve) => setTimeout(resolve, start + ms - performance.now()));
    const heard = [];
    await Promise.all([
      play(mixer, { format, frames }, { waitUntil }),
      record(mixer, { format, durationMs: 5000, onFrames: (piece) => heard.push(piece) }, { waitUntil }),
    ]);
    await fetch("/heard", { method: "POST", body: new Blob(heard) });
  });`;

async function bundle(contents: string): Promise<string> {
  const options = { bundle: true, write: false, format: "esm" as const, conditions: ["@vm/source"] };
  return (await build({ ...options, stdin: { contents, resolveDir: packageFolder } })).outputFiles![0].text;
}

// It runs in real time. A long pre-buffer and further tries keep a loaded machine from failing it.
test.skipIf(!hasPulse() || !hasTools({ chromium: "chromium" }))(
  "the README's example plays and records bit for bit in Chromium",
  { retry: 2, timeout: 90_000 },
  async () => {
    const sent = countingFrames(48_000);
    const patient = "createWebAudio(data), { output: { preBufferMs: 800 }, input: { preBufferMs: 800 } }";
    const files: Record<string, string | Buffer> = {
      "/": '<body><script type="module" src="page.js"></script>',
      "/page.js": await bundle(pageExample),
      "/worker.js": await bundle(workerExample.replace("createWebAudio(data)", patient) + card),
      "/sent": sent,
    };
    const pulse = await startPulse();
    let recorded: Buffer | undefined;
    const server = createServer(async (request, response) => {
      if (request.url === "/sent") pulse.speak(Buffer.concat([sent, sent, sent, sent]));
      if (request.url === "/heard") recorded = await buffer(request);
      response.setHeader("Content-Type", request.url === "/" ? "text/html" : "text/javascript");
      response.end(files[request.url!]);
    }).listen(0, "127.0.0.1");
    await once(server, "listening");

    const stopListening = await pulse.listen();
    const flags = [
      ...["--headless", "--no-sandbox", "--disable-gpu", "--no-first-run", `--user-data-dir=${temporaryDirectory()}`],
      ...[
        "--disable-background-networking",
        "--no-proxy-server",
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
      ],
      ...["--autoplay-policy=no-user-gesture-required", "--use-fake-ui-for-media-stream"],
    ];
    const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/`;
    const browser = startProcess("chromium", [...flags, url], { env: pulse.env });
    onTestFinished(async () => {
      await browser.stop("SIGTERM");
      server.close();
    });

    await vi.waitUntil(() => recorded, { timeout: 60_000 });
    expect(shareArrived(sent, await stopListening())).toBeGreaterThan(0.9);
    expect(shareArrived(sent, recorded!)).toBeGreaterThan(0.9);
  },
);
