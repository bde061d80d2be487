import { createHash } from "node:crypto";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { hasTools, runProcess, startProcess } from "../../../test/support/index.js";
import { loadAuthenticator } from "./node/index.js";
import { CURSOR_TOOLS, listPixels, visibleCursor } from "./testing/cursor.js";
import { CLIENTS, type Desktop, hasClients, startDesktop } from "./testing/desktop.js";
import { draw, hash, text } from "./testing/pictures.js";
import { expectToShow, PATIENCE, serve } from "./testing/serve.js";

const frame = draw(640, 480, text());

describe.skipIf(!hasClients())("real clients", { timeout: 300_000 }, () => {
  let desktop: Desktop;
  beforeAll(async () => void (desktop = await startDesktop()));
  afterAll(() => desktop.stop());

  describe.each(CLIENTS)("%s", (client) => {
    test.each(["tls", "rdp"] as const)("types and points under %s, and lets go when it dies", async (security) => {
      const { server, view, events } = await serve({ security });
      server.showFrame(frame);
      const viewer = view(desktop, client);
      await expectToShow(viewer, frame);
      await viewer.focus();
      const keys = () =>
        events.flatMap((event) =>
          event.type === "key" ? `${event.pressed ? "+" : "-"}${event.scancode.toString(16)}` : [],
        );

      await desktop.xdotool("key", "a", "Up", "Pause", "Return");
      await expect.poll(() => keys().join(" "), PATIENCE).toBe("+1e -1e +e048 -e048 +e11d45 -e11d45 +1c -1c");
      expect(events).toContainEqual({ type: "locks", capsLock: false, numLock: false, scrollLock: false });

      await desktop.xdotool("mousemove", "--window", await viewer.window(), 50, 60, "click", 3, "click", 4, "click", 5);
      const at = { type: "pointer", x: 50, y: 60, buttons: 0, wheelX: 0, wheelY: 0 };
      const clicks = [{ ...at, buttons: 2 }, at, { ...at, wheelY: -1 }, { ...at, wheelY: 1 }];
      await expect.poll(() => events.slice(-4), PATIENCE).toEqual(clicks);

      await desktop.xdotool("keydown", "Control_L", "mousedown", 1);
      await expect.poll(() => events.at(-1), PATIENCE).toEqual({ ...at, buttons: 1 });
      await viewer.process.stop();
      await desktop.xdotool("keyup", "Control_L", "mouseup", 1);
      await expect
        .poll(() => events.slice(-3), PATIENCE)
        .toMatchObject([{ scancode: 0x1d, pressed: false }, at, { type: "disconnect" }]);
    });

    test("exchanges clipboard text", async () => {
      const { server, view } = await serve();
      server.showFrame(frame);
      const copied = `héllo 世界\n${"line\n".repeat(2000)}`;
      const { env } = desktop;
      const owner = startProcess("xclip", ["-quiet", "-selection", "clipboard", "-i"], { env, input: copied });
      const paste = async () => (await runProcess("xclip", ["-selection", "clipboard", "-o"], { env })).stdout;
      await expect.poll(paste, PATIENCE).toBe(copied);
      const flags = client === "xfreerdp" ? ["+clipboard"] : ["-r", "clipboard:CLIPBOARD"];
      await expectToShow(view(desktop, client, { flags }), frame);
      await expect.poll(() => server.clients[0].readClipboard(), PATIENCE).toBe(copied);

      const offered = `ωmega\n${"more\n".repeat(2000)}`;
      server.setClipboard(offered);
      await owner.exited;
      await expect.poll(paste, PATIENCE).toBe(offered);
    });

    test("is refused with a wrong password, and let in with the right one", async () => {
      const users = { user: createHash("sha256").update("sécret").digest("hex") };
      const { server, view, events, refusals } = await serve({
        authenticator: await loadAuthenticator("VBoxAuthSimple", { users }),
      });
      server.showFrame(frame);
      const { status, stdout, stderr } = await view(desktop, client, { password: "wrong" }).process.exited;
      expect(status).not.toBe(0);
      if (client === "xfreerdp") expect(stdout + stderr).toContain("ERRINFO_SERVER_INSUFFICIENT_PRIVILEGES");
      expect(refusals).toContain("its login was wrong");
      expect(events).toEqual([]);
      await expectToShow(view(desktop, client, { password: "sécret" }), frame);
    });

    test.skipIf(!hasTools(CURSOR_TOOLS))("shows pointer shapes pixel for pixel, and hides the pointer", async () => {
      const { server, view } = await serve();
      server.showFrame(frame);
      const viewer = view(desktop, client);
      await expectToShow(viewer, frame);
      await viewer.focus();
      const cursor = () => visibleCursor(desktop.env.DISPLAY);
      for (const [width, height, hotX, hotY] of [
        [11, 19, 0, 0],
        [32, 32, 31, 7],
        [64, 48, 40, 3],
      ]) {
        const shape = { ...draw(width, height, hash), hotX, hotY };
        const pixels = new Uint32Array(shape.bytes.buffer);
        for (let index = 2; index < pixels.length; index += 7) pixels[index] = 0;
        server.setPointer(shape);
        await expect.poll(cursor, PATIENCE).toEqual(listPixels(shape, (index) => pixels[index]));
      }
      server.setPointer("hidden");
      await expect.poll(cursor, PATIENCE).toEqual([]);
      server.setPointer("default");
      await expect.poll(cursor, PATIENCE).not.toEqual([]);
    });

    test("is told when another takes its place", async () => {
      const { server, view } = await serve({ connections: "replace" });
      server.showFrame(frame);
      const first = view(desktop, client);
      await expectToShow(first, frame);
      await expectToShow(view(desktop, client), frame);
      expect((await first.process.exited).status).toBe(5);
    });
  });

  test("xfreerdp accepts the reported fingerprint, and gives up when it insists on NLA", async () => {
    const { server, port, fingerprint, view } = await serve();
    server.showFrame(frame);
    const { stdout, stderr } = await view(desktop, "xfreerdp", { flags: ["/sec:nla"] }).process.exited;
    expect(stdout + stderr).toContain("Protocol Security Negotiation Failure");

    const pinned = [`/v:127.0.0.1:${port}`, `/cert:fingerprint:sha256:${fingerprint}`, "/u:user", "/p:secret"];
    const process = startProcess("xfreerdp", pinned, { env: desktop.env, input: "" });
    await expect.poll(() => server.clients.length, PATIENCE).toBe(1);
    await process.stop();
  });
});
