// Bytes and delay beside FreeRDP's shadow server, on the same pictures, codec and client; then what a viewer costs a guest.
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { type AddressInfo, connect, createServer } from "node:net";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { Frame } from "../packages/vrdp/src/index.js";
import { listenRdp } from "../packages/vrdp/src/node/index.js";
import { hasClients, startDesktop } from "../packages/vrdp/src/testing/desktop.js";
import { dragged, draw, fill, film, psnr, text } from "../packages/vrdp/src/testing/pictures.js";
import {
  hasLinuxGuests,
  hasTools,
  referenceGuest,
  startApp,
  startProcess,
  temporaryDirectory,
} from "../test/support/index.js";
import { benchCommandLine } from "./support/compare.js";

if (!hasClients() || !hasTools({ "freerdp-shadow-cli": "freerdp2-shadow-x11" })) process.exit(1);

const [WIDTH, HEIGHT] = [768, 512];
const [WARM_UP_FRAMES, FRAMES] = [8, 16];
const VIDEO = { x: 320, y: 192, width: 448, height: 320 };
/** The last tile to be sent holds a square whose shade tells which frame the client shows. */
const MARK = { x: WIDTH - 32, y: HEIGHT - 32, width: 32, height: 32 };

const video = (time: number) => (x: number, y: number) => (x >= VIDEO.x && y >= VIDEO.y ? film(time)(x, y) : 0x204060);
const window = (time: number) => dragged(13 * time, 7 * time, () => 0x204060);
const CODECS = {
  planar: { depth: 32, flags: [] },
  RLE: { depth: 16, flags: [] },
  RemoteFX: { depth: 32, flags: ["/rfx"] },
};
const CASES = [
  ["scrolling text", text, "planar"],
  ["scrolling text", text, "RLE"],
  ["moving window", window, "planar"],
  ["video", video, "RemoteFX"],
] as const;

const x11 = createRequire(new URL("../packages/vrdp/package.json", import.meta.url))("koffi").load("libX11.so.6");
const openDisplay = x11.func("void *XOpenDisplay(const char *)");
const closeDisplay = x11.func("int XCloseDisplay(void *)");
const rootWindow = x11.func("unsigned long XDefaultRootWindow(void *)");
const defaultGc = x11.func("void *XDefaultGC(void *, int)");
const createImage = x11.func("void *XCreateImage(void *, void *, int, int, int, void *, int, int, int, int)");
const putImage = x11.func("int XPutImage(void *, unsigned long, void *, void *, int, int, int, int, int, int)");
const getImage = x11.func("void *XGetImage(void *, unsigned long, int, int, int, int, long, int)");
const getPixel = x11.func("unsigned long XGetPixel(void *, int, int)");
const destroyImage = x11.func("int XDestroyImage(void *)");
const sync = x11.func("int XSync(void *, int)");
const Z_PIXMAP = 2;

interface Served {
  port: number;
  show(frame: Frame): void;
  close(): Promise<unknown>;
}

async function startOurs(): Promise<Served> {
  const keptCertificateFile = join(temporaryDirectory(), "certificate.pem");
  const { server, port, close } = await listenRdp({ port: 0, videoQuality: 75, keptCertificateFile });
  return { port, close, show: (frame) => server.showFrame(frame) };
}

async function startShadow(): Promise<Served> {
  const source = await startDesktop(`${WIDTH}x${HEIGHT}`);
  const probe = createServer().listen(0, "127.0.0.1");
  await once(probe, "listening");
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), "close");
  const flags = ["/bind-address:127.0.0.1", `/port:${port}`, "/sec:tls", "-auth"];
  const shadow = startProcess("stdbuf", ["-oL", "freerdp-shadow-cli", ...flags], { env: source.env });
  await shadow.waitFor("Listening on");
  const display = openDisplay(source.env.DISPLAY);
  const bytes = Buffer.alloc(4 * WIDTH * HEIGHT);
  const image = createImage(display, null, 24, Z_PIXMAP, 0, bytes, WIDTH, HEIGHT, 32, 0);
  return {
    port,
    show(frame) {
      bytes.set(frame.bytes);
      putImage(display, rootWindow(display), defaultGc(display, 0), image, 0, 0, 0, 0, WIDTH, HEIGHT);
      sync(display, 0);
    },
    close: () => shadow.stop().then(() => (closeDisplay(display), source.stop())),
  };
}

async function measure(served: Served, frames: Frame[], codec: keyof typeof CODECS) {
  let byteCount = 0;
  const meter = createServer({ noDelay: true }, (client) => {
    const server = connect({ port: served.port, host: "127.0.0.1", noDelay: true });
    server.on("data", (chunk) => (byteCount += chunk.length));
    for (const [from, to] of [
      [client, server],
      [server, client],
    ])
      from.on("error", () => to.destroy()).pipe(to);
  }).listen(0, "127.0.0.1");
  await once(meter, "listening");
  const desktop = await startDesktop(`${WIDTH}x${HEIGHT}`);
  const display = openDisplay(desktop.env.DISPLAY);
  const shows = (frame: Frame): boolean => {
    const image = getImage(display, rootWindow(display), MARK.x + 16, MARK.y + 16, 1, 1, -1, Z_PIXMAP);
    const shade = Number(getPixel(image, 0, 0)) & 0xff;
    destroyImage(image);
    return Math.abs(shade - frame.bytes.at(-4)!) < 16;
  };
  served.show(frames[0]);
  const viewer = desktop.connect("xfreerdp", (meter.address() as AddressInfo).port, {
    ...CODECS[codec],
    flags: [...CODECS[codec].flags],
  });
  const delaysMs: number[] = [];
  for (const [index, frame] of frames.entries()) {
    if (index === WARM_UP_FRAMES) byteCount = delaysMs.length = 0;
    const startMs = performance.now();
    served.show(frame);
    while (!shows(frame)) await sleep(1);
    delaysMs.push(performance.now() - startMs);
    if (index < frames.length - 1) await sleep(20 + ((index * 7) % 30)); // Out of step with a server that polls.
  }
  const result = { bytes: byteCount / FRAMES, delayMs: delaysMs.sort((a, b) => a - b)[FRAMES / 2] };
  const image = getImage(display, rootWindow(display), 0, 0, WIDTH, HEIGHT, -1, Z_PIXMAP);
  const decibels = psnr(
    draw(WIDTH, HEIGHT, (x, y) => Number(getPixel(image, x, y))),
    frames.at(-1)!,
  );
  await viewer.process.stop();
  closeDisplay(display);
  meter.close();
  await Promise.all([served.close(), desktop.stop()]);
  return { ...result, decibels };
}

async function compareServers(): Promise<void> {
  const rows = [];
  for (const [pictures, paint, codec] of CASES) {
    const frames = Array.from({ length: WARM_UP_FRAMES + FRAMES }, (_, time) => {
      const frame = draw(WIDTH, HEIGHT, paint(time));
      fill(frame, MARK, () => 0x404040 * (1 + (time % 3)));
      return frame;
    });
    const [ours, shadow] = [
      await measure(await startOurs(), frames, codec),
      await measure(await startShadow(), frames, codec),
    ];
    const both = (key: keyof typeof ours, unit = 1): string =>
      `${(ours[key] / unit).toFixed(1)} / ${(shadow[key] / unit).toFixed(1)}`;
    const ratio = (key: keyof typeof ours): number => Number((ours[key] / shadow[key]).toFixed(2));
    rows.push({
      pictures,
      codec,
      "KB a frame": both("bytes", 1000),
      bytes: ratio("bytes"),
      "delay, ms": both("delayMs"),
      delay: ratio("delayMs"),
      "PSNR, dB": both("decibels"),
    });
  }
  console.log("Ours / FreeRDP's shadow server. Ratios under 1 are in our favour.");
  console.table(rows);
}

/** The processor time of the machine's process from GUEST-READY to the end of `job=bench`, in clock ticks. */
async function benchJobTicks(withViewer: boolean): Promise<number> {
  const { kernel, initrd } = await referenceGuest("linux64");
  const desktop = await startDesktop();
  const guest = [
    "--kernel",
    kernel,
    "--initrd",
    initrd,
    "--memory",
    "512",
    "--append",
    `${benchCommandLine} job=bench`,
  ];
  const vm = await startApp("vm-headless", [...guest, "--vrde", "on", "--vrde-port", "0"], { env: desktop.env });
  const port = Number((await vm.waitFor(/127.0.0.1:(\d+)/, "stderr"))[1]);
  const viewer = withViewer ? desktop.connect("xfreerdp", port) : undefined;
  const ticksAt = async (line: string): Promise<number> => {
    await vm.waitFor(line);
    const fields = readFileSync(`/proc/${vm.child.pid}/task/${vm.child.pid}/stat`, "utf8").split(") ")[1].split(" ");
    return Number(fields[11]) + Number(fields[12]);
  };
  if (viewer) await vm.waitFor("is connected", "stderr");
  const ticks = -(await ticksAt("GUEST-READY")) + (await ticksAt("END syscall"));
  if (vm.stderr.includes("is gone")) throw new Error(`The viewer did not stay.\n${vm.stderr}`);
  await Promise.all([vm.stop(), viewer?.process.stop(), desktop.stop()]);
  return ticks;
}

if (process.env.VM_BENCH_SERVERS !== "0") await compareServers();
if (process.env.VM_BENCH_GUEST !== "0" && (await hasLinuxGuests())) {
  // Side by side, so that whatever else the host does slows both alike.
  const [watched, alone] = await Promise.all([true, false].map(benchJobTicks));
  const ratio = watched / alone;
  console.log(`job=bench with xfreerdp attached takes ${ratio.toFixed(2)} times as long as without.`);
}
