import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { BulkCompressor } from "./codecs/mppc.js";
import { CLIENTS, type Desktop, hasClients, startDesktop } from "./testing/desktop.js";
import { differingPixels, dragged, draw, fill, film, hash, patchwork, psnr, text } from "./testing/pictures.js";
import { expectToShow, PATIENCE, serve } from "./testing/serve.js";

describe.skipIf(!hasClients())("real clients", { timeout: 300_000 }, () => {
  let desktop: Desktop;
  beforeAll(async () => void (desktop = await startDesktop("5200x500")));
  afterAll(() => desktop.stop());

  describe.each(CLIENTS)("%s", (client) => {
    test.each([
      [32, 0],
      [16, 7],
    ])("follows changes of mode and narrow updates at %i bits", async (depth, tolerance) => {
      const { server, view } = await serve();
      const textMode = draw(720, 400, text());
      server.showFrame(textMode);
      const viewer = view(desktop, client, { depth, size: "720x400" });
      await expectToShow(viewer, textMode, tolerance);

      for (const width of [1025, 1026, 1027, 1366, 5120]) {
        const frame = draw(width, 203, patchwork(width));
        server.showFrame(frame);
        await expectToShow(viewer, frame, tolerance);
        const changed = [1, 2, 3, 4, 5, 6, 7, 8, 9].flatMap((size) => [
          { x: 65 * size + 55, y: 3, width: size, height: 70 },
          { x: width - size, y: 20 * size, width: size, height: 1 },
        ]);
        for (const area of changed) {
          fill(frame, area, hash);
          server.showFrame(frame, { changed: [area] });
          await new Promise(setImmediate);
        }
        await expectToShow(viewer, frame, tolerance);
      }
      server.showFrame(draw(800, 480, film(0))); // It is replaced while the client still changes to it.
      server.showFrame(textMode);
      await expectToShow(viewer, textMode, tolerance);
    });

    test("scrolls up and down, the whole screen and a part", async () => {
      const { server, view } = await serve();
      const frame = draw(640, 480, text());
      server.showFrame(frame);
      const viewer = view(desktop, client);
      await expectToShow(viewer, frame);
      const [whole, part] = [
        { x: 0, y: 0, width: 640, height: 480 },
        { x: 33, y: 21, width: 301, height: 400 },
      ];
      for (const [line, area] of [
        [3, whole],
        [1, whole],
        [2, part],
      ] as const) {
        fill(frame, area, text(line));
        server.showFrame(frame, { changed: [area] });
        await expectToShow(viewer, frame);
      }
    });

    test("follows a window that is dragged in every direction", async () => {
      const { server, view } = await serve();
      const viewer = view(desktop, client);
      const path = "100,100 113,107 100,100 91,110 103,99 104,99 80,99 80,98 -20,150 390,300".split(" ");
      for (const [x, y] of path.map((place) => place.split(",").map(Number))) {
        const frame = draw(640, 480, dragged(x, y, film(0)));
        server.showFrame(frame);
        await expectToShow(viewer, frame);
      }
    });

    test.each([
      [true, 32, 0],
      [true, 16, 7],
      [false, 32, 0],
    ])("with bulk compression %s shows %i bits", async (compresses, depth, tolerance) => {
      const compress = vi.spyOn(BulkCompressor.prototype, "compress");
      onTestFinished(() => compress.mockRestore());
      const { server, view } = await serve();
      const flags = { xfreerdp: compresses ? [] : ["-compression"], rdesktop: compresses ? ["-z"] : [] }[client];
      server.showFrame(draw(640, 480, text()));
      const viewer = view(desktop, client, { depth, flags });
      for (const frame of [draw(640, 480, patchwork(1)), draw(800, 480, patchwork(2)), draw(800, 480, text())]) {
        server.showFrame(frame);
        await expectToShow(viewer, frame, tolerance);
      }
      expect(compress.mock.results.some(({ value }) => value)).toBe(compresses);
    });

    test.each([
      [24, 0],
      [15, 7],
      [8, 26],
    ])("shows %i bits", async (depth, tolerance) => {
      const { server, view } = await serve();
      const frame = draw(640, 480, patchwork(depth));
      server.showFrame(frame);
      await expectToShow(view(desktop, client, { depth }), frame, tolerance);
    });

    test("shows the picture under standard RDP security, past a change of keys", async () => {
      const { server, view } = await serve({ security: "rdp" });
      server.showFrame(draw(640, 480, text()));
      const viewer = view(desktop, client);
      await expectToShow(viewer, draw(640, 480, text()));
      let frame!: ReturnType<typeof draw>;
      for (let round = 0; round < 60; round++) {
        server.showFrame((frame = draw(640, 480, () => round * 0x030201)));
        for (let turn = 0; turn < 3; turn++) await new Promise((resolve) => setTimeout(resolve, 5));
        if (round % 10 === 9) await expectToShow(viewer, frame);
      }
    });
  });

  test.each([
    ["xfreerdp", ["-fast-path"], 32, 0],
    ["rdesktop", ["-4"], 16, 7],
  ] as const)("%s shows the picture on the slow path", async (client, flags, depth, tolerance) => {
    const { server, view } = await serve({ security: "negotiate" });
    const frame = draw(640, 480, patchwork(1));
    server.showFrame(frame);
    await expectToShow(view(desktop, client, { flags: [...flags], depth }), frame, tolerance);
  });

  test("two monitors show different pictures to clients that share the server", async () => {
    const { server, view } = await serve({ monitors: 2, connections: "multiple" });
    const frames = [draw(640, 480, patchwork(1)), draw(400, 300, patchwork(2))];
    frames.forEach((frame, monitor) => server.showFrame(frame, { monitor }));
    await expectToShow(view(desktop, "xfreerdp", { flags: ["/window-position:700x0"] }), frames[0]);
    await expectToShow(view(desktop, "rdesktop", { domain: "office@2", size: "400x300" }), frames[1]);
    await expectToShow(view(desktop, "xfreerdp", { user: "@2\\ann", flags: ["/window-position:1400x0"] }), frames[1]);
    await expectToShow(view(desktop, "xfreerdp", { user: "bob@2", flags: ["/window-position:2100x0"] }), frames[1]);
    expect(server.clients.map(({ user, domain, monitor }) => [user, domain, monitor])).toEqual([
      ["user", "", 0],
      ["user", "office", 1],
      ["ann", "", 1],
      ["bob", "", 1],
    ]);
  });

  test.each([
    [75, 36, 60],
    [10, 20, 36],
  ])("video at quality %i is lossy while it moves, and exact at rest", async (videoQuality, leastDb, mostDb) => {
    const { server, view } = await serve({ videoQuality });
    const frame = draw(650, 300, text());
    server.showFrame(frame);
    const viewer = view(desktop, "xfreerdp", { flags: ["/rfx"] });
    await expectToShow(viewer, frame);

    // The server's clock moves only with the film, so that a busy host makes no pause in it.
    const clock = vi.spyOn(performance, "now");
    onTestFinished(() => clock.mockRestore());
    for (let time = 0, startMs = performance.now(); time < 8; time++) {
      clock.mockReturnValue(startMs + 50 * time);
      fill(frame, { x: 350, y: 50, width: 300, height: 250 }, film(time));
      server.showFrame(frame);
      await new Promise(setImmediate);
    }
    const isLossy = async () => {
      const shot = await viewer.screenshot();
      const areaDb = psnr(shot, frame) - 10 * Math.log10((650 * 300) / (300 * 250));
      return differingPixels(shot, frame, 1) > 10_000 && areaDb > leastDb && areaDb < mostDb ? true : areaDb;
    };
    await expect.poll(isLossy, PATIENCE).toBe(true);
    clock.mockRestore();
    await expectToShow(viewer, frame);
  });
});
