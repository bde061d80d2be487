import { once } from "node:events";
import { readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { createLoginGate } from "@vm/vrdp/node";
import fc from "fast-check";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { WebSocket } from "ws";
import { repositoryRoot, startProcess, temporaryDirectory } from "../../../../test/support/index.js";
import { decodeUpdate, SUBPROTOCOL } from "../protocol.js";
import { fakeMachine, paintAll, toRgba } from "../testing/machine.js";
import { listenWebViewer } from "./index.js";
import { parseClientMessage } from "./messages.js";
import { createOriginCheck } from "./origins.js";
import { ScreenSender } from "./screen-sender.js";

const until = (condition) => vi.waitUntil(condition, { timeout: 60_000, interval: 10 });
const gate = { admit: async ({ password }) => (password === "secret" ? "granted" : "wrong") };
const KEY = { type: "key", code: "KeyA", isDown: true };

function useFakeTimers() {
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout", "setInterval", "clearInterval"] });
  onTestFinished(() => void vi.useRealTimers());
}

function openViewer(url, options = {}) {
  const socket = new WebSocket(url, SUBPROTOCOL, { origin: url.slice(0, -1), ...options });
  const [messages, updates] = [[], []];
  socket.on("error", (error) => messages.push(error.message));
  socket.on("message", (data: Buffer, isBinary) => {
    if (isBinary) updates.push(decodeUpdate(new Uint8Array(data).buffer));
    else messages.push(JSON.parse(String(data)));
  });
  const send = (message) => socket.send(JSON.stringify(message));
  const greeted = new Promise((resolve) => socket.once("message", resolve));
  const closed = new Promise((resolve) => socket.on("close", (_, reason) => resolve(String(reason))));
  async function logIn(login = {}) {
    await greeted;
    send({ type: "login", user: "ann", password: "secret", domain: "", monitor: 0, ...login });
    return Promise.race([closed, once(socket, "message").then(([data]) => JSON.parse(data).type)]);
  }
  return { socket, messages, updates, send, greeted, closed, logIn };
}

async function serve(options = {}) {
  const [machine, events] = [fakeMachine(100, 60, 2), []];
  const listener = await listenWebViewer({ machine, onEvent: (event) => events.push(event), ...options });
  onTestFinished(() => listener.close());
  return { ...listener, ...machine, events, open: (viewerOptions?) => openViewer(listener.url, viewerOptions) };
}

describe("the login", () => {
  test("nothing of the machine is read, sent or moved without it", async () => {
    const { open, cards, log, events } = await serve({ gate });
    const [wrong, hasty, eager] = [open(), open(), open()];
    expect(await wrong.logIn({ password: "Secret" })).toBe("wrong-login");
    await hasty.greeted.then(() => hasty.send(KEY));
    await eager.greeted.then(() => eager.send({ type: "painted" }));
    expect([await hasty.closed, await eager.closed]).toEqual(["protocol-error", "protocol-error"]);
    for (const { messages, updates } of [wrong, hasty, eager]) {
      expect([messages, updates]).toEqual([[{ type: "hello", needsLogin: true }], []]);
    }
    expect([cards[0].draws, log, events[0].reason]).toEqual([0, [], "its login was wrong"]);
  });

  test("RDP's gate slows the next try, and hears of a viewer that leaves", async () => {
    const [triedAtMs, left] = [[], []];
    const logon = ({ password }) => (triedAtMs.push(performance.now()), password === "secret");
    const { open } = await serve({ gate: createLoginGate({ logon, logoff: (client) => left.push(client) }) });
    const [startMs, viewer] = [performance.now(), open()];
    expect([await open().logIn({ password: "" }), await viewer.logIn()]).toEqual(["wrong-login", "welcome"]);
    expect(triedAtMs[1] - startMs).toBeGreaterThan(450);
    viewer.socket.close();
    expect(await until(() => left[0])).toMatchObject({ caller: "web-viewer" });
  });

  test("a gate that throws lets nobody in, and its error stays on the server", async () => {
    const { open, events } = await serve({ gate: { admit: () => Promise.reject(new Error("no directory")) } });
    expect([await open().logIn(), events[0].reason]).toEqual(["login-failed", expect.stringContaining("no directory")]);
  });

  test.each([
    [{ address: "*" }, "WEB_VIEWER_OPEN_TO_ANYONE"],
    [{ address: "0.0.0.0", gate }, "WEB_VIEWER_NEEDS_TLS"],
    [{ origins: ["*"] }, "WEB_VIEWER_BAD_ORIGIN"],
    [{ port: 70_000 }, "WEB_VIEWER_CANNOT_LISTEN"],
  ])("%j is refused before it listens", async (options, code) => {
    await expect(serve(options)).rejects.toMatchObject({ code });
  });
});

describe("origins", () => {
  test.each([
    ["http://127.0.0.1:80", "127.0.0.1:80", true],
    ["http://[::1]:81", "[::1]:81", true],
    ["http://localhost:81", "localhost:81", true],
    ["https://shop.test", "127.0.0.1:81", true],
    ["http://shop.test", "127.0.0.1:81", false],
    ["http://127.0.0.1:82", "127.0.0.1:81", false],
    ["http://rebound.test:81", "rebound.test:81", false],
    ["null", "127.0.0.1:81", false],
    [undefined, "127.0.0.1:81", false],
  ])("%s at %s: %s", (origin, host, isAllowed) => {
    expect(createOriginCheck({ origins: [" HTTPS://Shop.test:443/"] })(origin, host)).toBe(isAllowed);
  });

  test.each(["shop.test", "https://shop.test/page", "https://*.shop.test", "null", "file:///", ""])(
    "%j is none",
    (text) => {
      expect(() => createOriginCheck({ origins: [text] })).toThrow("is not an origin");
    },
  );

  test("another site's page gets no WebSocket", async () => {
    const { open, events } = await serve();
    const viewer = open({ origin: "https://other.test" });
    await viewer.closed;
    expect(viewer.messages).toEqual([expect.stringContaining("403")]);
    expect(events).toMatchObject([{ reason: 'its origin, "https://other.test", is not allowed' }]);
  });
});

describe("a viewer", () => {
  test("gets its monitor whole, then only what changes, and lets go of its keys when it leaves", async () => {
    const { open, cards, monitors, log } = await serve();
    const viewer = open();
    await viewer.logIn({ monitor: 1 });
    await until(() => viewer.updates[0]);
    const { colourAt } = cards[1];
    cards[1].colourAt = (x, y) => (x === 40 && y === 20 ? 0xabcdef : colourAt(x, y));
    expect((await until(() => viewer.updates[1])).tiles).toMatchObject([{ x: 32, y: 16, width: 16, height: 16 }]);
    expect(paintAll(viewer.updates).equals(toRgba(monitors[1].screenshot()))).toBe(true);
    for (const input of [KEY, { type: "text", text: "é" }, { type: "point", x: 1, y: 2 }]) viewer.send(input);
    expect(await until(() => viewer.messages[2])).toMatchObject({ type: "notice" });
    viewer.socket.close();
    await until(() => cards[1].scans === 0);
    expect([log, cards[0].draws]).toEqual([["+KeyA", "1,2@1", "-KeyA"], 0]);
  });

  test("with viewOnly moves nothing", async () => {
    const { open, log } = await serve({ viewOnly: true });
    const viewer = open();
    await viewer.logIn();
    for (const message of [KEY, "the end"]) viewer.send(message);
    expect([await viewer.closed, log]).toEqual(["protocol-error", []]);
  });

  test("is sent nothing more until it has read and painted", () => {
    useFakeTimers();
    const sent = [];
    const update = () => ({ width: 1, height: 1, absolutePointer: true, tiles: [] });
    const sender = new ScreenSender({ update }, (_, onSent) => sent.push(onSent));
    const countAfter = (action) => (action(), vi.advanceTimersByTime(10_000), sent.length);
    const [paint, read] = [() => sender.onPainted(), () => sent.at(-1)()];
    expect([paint, paint, read, read, read, paint].map(countAfter)).toEqual([1, 1, 2, 3, 3, 4]);
  });

  test("that is one too many, asks for no monitor or sends too much is dropped alone", async () => {
    const { open, close } = await serve();
    expect(await open().logIn({ monitor: 2 })).toBe("no-such-monitor");
    const viewers = Array.from({ length: 16 }, () => open());
    for (const viewer of viewers) expect(await viewer.logIn()).toBe("welcome");
    expect(await open().logIn()).toBe("too-many-viewers");
    viewers[0].socket.send(" ".repeat(300_000));
    await viewers[0].closed;
    await close();
    for (const viewer of viewers.slice(1)) expect(await viewer.closed).toBe("server-closed");
  });

  test("that goes silent is dropped, as is a connection that never logs in, but not one that answers", async () => {
    useFakeTimers();
    const { open, port } = await serve();
    const idleClosed = once(connect(port, "127.0.0.1").resume(), "close");
    const [silent, healthy] = [open({ autoPong: false }), open()];
    await Promise.all([silent.logIn(), healthy.logIn()]);
    for (let round = 0; round < 2; round++) {
      vi.advanceTimersByTime(30_000);
      await once(healthy.socket, "ping");
      healthy.socket.ping();
      await once(healthy.socket, "pong");
    }
    expect((await Promise.all([silent.closed, idleClosed]))[0]).toBe("connection-lost");
    expect(healthy.socket.readyState).toBe(WebSocket.OPEN);
  });

  test("gets in although idle connections fill the waiting room", async () => {
    const { open, port } = await serve();
    const idle = Array.from({ length: 70 }, () =>
      connect(port, "127.0.0.1")
        .on("error", () => undefined)
        .resume(),
    );
    await until(() => idle.filter(({ destroyed }) => destroyed).length === 6);
    expect(await open().logIn()).toBe("welcome");
  });
});

test("only known messages with sound values are taken", () => {
  const type = fc.constantFrom("point", "button", "proxy", "__proto__");
  const values = fc.dictionary(
    fc.constantFrom("x", "y", "button", "isDown", "host"),
    fc.oneof(fc.nat(), fc.jsonValue()),
  );
  fc.assert(
    fc.property(type, values, fc.nat(200), (type, fields, length) => {
      const message = parseClientMessage(JSON.stringify({ type, x: 1, y: 1, ...fields }).slice(0, length));
      if (message) expect(JSON.stringify(message)).toMatch(/^{"type":"point","x":\d{1,5},"y":\d{1,5}}$/);
    }),
    { seed: 1 },
  );
});

test("the server has a page and a script, and nothing else", async () => {
  const { url } = await serve();
  const statuses = ["", "vm-viewer.js?v=1", "package.json", "%2e%2e/index.ts"].map(
    async (path) => (await fetch(url + path)).status,
  );
  expect(await Promise.all(statuses)).toEqual([200, 200, 404, 404]);
  expect((await fetch(url, { method: "POST" })).status).toBe(405);
  expect((await fetch(url)).headers.get("Content-Security-Policy")).toContain("frame-ancestors 'none'");
});

test("the README's example serves a machine", async () => {
  const [, example] = /```js\n([^]*?)```/.exec(readFileSync(new URL("../../README.md", import.meta.url), "utf8"))!;
  const cwd = temporaryDirectory();
  symlinkSync(join(repositoryRoot, "node_modules"), join(cwd, "node_modules"));
  writeFileSync(join(cwd, "example.mjs"), example);
  const server = startProcess(process.execPath, ["--import=tsx", "--conditions=@vm/source", "example.mjs"], { cwd });
  onTestFinished(async () => void (await server.stop()));
  const viewer = openViewer((await server.waitFor(/(http\S+)\s/))[1]);
  await viewer.logIn();
  expect((await until(() => viewer.updates[0])).tiles).toHaveLength(1);
});
