import fc from "fast-check";
import { describe, expect, test } from "vitest";
import type { Login } from "./index.js";
import { draw, fill, hash, patchwork, text } from "./testing/pictures.js";
import * as script from "./testing/scripted-client.js";
import {
  CHANNELS,
  channelPdu,
  dataPdu,
  fastInput,
  hex,
  paintedAreas,
  scriptedServer,
} from "./testing/scripted-client.js";
import { Writer } from "./wire/writer.js";

const settle = () => new Promise(setImmediate);

describe("the picture", () => {
  test("only what differs is sent, and an idle screen costs neither bytes nor timers", () => {
    const { server, join, timers } = scriptedServer();
    const frame = draw(300, 200, patchwork(1));
    server.showFrame(frame);
    const client = join();
    server.showFrame(frame);
    expect([client.send(), timers.size]).toEqual([[], 0]);
    fill(frame, { x: 62, y: 70, width: 5, height: 2 }, hash);
    server.showFrame(frame);
    expect(paintedAreas(client.send())).toEqual([
      [62, 70, 63, 71],
      [64, 70, 66, 71],
    ]);
  });

  test("scrolled rows are moved by the client, unless it has fallen behind", () => {
    const { server, join } = scriptedServer();
    server.showFrame(draw(256, 256, text(0)));
    const client = join();
    server.showFrame(draw(256, 256, text(1)));
    const [order, ...rest] = client.send();
    expect(hex(order.body)).toBe("010009027f000000000001f000cc00001000");
    expect(Math.min(...paintedAreas(rest).map(([, top]) => top))).toBeGreaterThanOrEqual(240);
    for (const line of [2, 3]) server.showFrame(draw(256, 256, text(line)));
    const pdus = client.send();
    expect([pdus.filter((pdu) => pdu.fastPathCode === 0).length, paintedAreas(pdus).length]).toEqual([1, 16]);
  });

  test("refresh and suppress-output are obeyed", () => {
    const { server, join } = scriptedServer();
    const client = join();
    expect(paintedAreas(client.send(dataPdu(33, new Writer().u32(1).u16(630, 5, 9000, 6))))).toEqual([
      [630, 5, 639, 6],
    ]);
    client.send(dataPdu(35, new Writer().u32(0)));
    server.showFrame(draw(640, 480, () => 1));
    expect(client.send()).toEqual([]);
    expect(paintedAreas(client.send(dataPdu(35, new Writer().u32(1).u16(0, 0, 639, 479))))).toHaveLength(80);
  });

  test("a client that cannot resize keeps its size and gets a crop", () => {
    const { server, connect } = scriptedServer();
    server.showFrame(draw(60, 60, () => 1));
    const client = connect();
    client.logOn();
    client.send(script.confirmActive({ resizes: 0 }), ...script.finalization);
    server.showFrame(draw(200, 40, () => 2));
    expect(paintedAreas(client.send())).toEqual([[0, 0, 59, 39]]);
  });

  test("a pointer shape goes bottom up, with its alpha and a mask", () => {
    const { server, join } = scriptedServer();
    const client = join();
    server.setPointer({ width: 2, height: 1, hotX: 1, hotY: 0, bytes: Uint8Array.of(1, 2, 3, 200, 9, 9, 9, 0) });
    const [{ fastPathCode, body }] = client.send();
    expect([fastPathCode, hex(body.subarray(0, 16))]).toEqual([11, "20000000010000002000200080000010"]);
    expect([hex(body.subarray(16 + 31 * 128).subarray(0, 8)), hex(body.subarray(-4))]).toEqual([
      "010203c800000000",
      "7fffffff",
    ]);
  });

  test("wrong frames are refused", () => {
    const { server } = scriptedServer();
    expect(() => server.showFrame({ width: 2, height: 2, bytes: new Uint8Array(12) })).toThrow("take 16 bytes, not 12");
    expect(() => server.showFrame(draw(8193, 1, () => 0))).toThrow("from 1 to 8192");
    expect(() => server.showFrame(draw(1, 1, hash), { monitor: 1 })).toThrow("no monitor 1");
  });
});

describe("input", () => {
  const eventsOf = (...pdus: Uint8Array[]) => {
    const { join, events } = scriptedServer();
    join().send(...pdus);
    return events.slice(1);
  };
  const key = (scancode: number, pressed: boolean) => ({ type: "key", scancode, pressed });

  test("the Ctrl that Windows adds to AltGr is taken back, and a real one is not", () => {
    const altGr = fastInput([0, 0x1d], [2, 0x38], [1, 0x1d], [3, 0x38]);
    expect(eventsOf(altGr)).toEqual([key(0x1d, true), key(0x1d, false), key(0xe038, true), key(0xe038, false)]);
    const { join, events, advance } = scriptedServer();
    const client = join();
    client.send(fastInput([0, 0x1d]));
    advance(40);
    client.send(fastInput([2, 0x38]));
    expect(events.slice(1)).toEqual([key(0x1d, true), key(0xe038, true)]);
  });

  test("Unicode input joins surrogates and drops lone ones", () => {
    const units = [0xe9, 0xd83d, 0xde00, 0xdc00, 0xd83d, 0x41].map((unit) => [0x80, unit & 0xff, unit >> 8]);
    expect(eventsOf(fastInput(...units))).toEqual(["é", "😀", "A"].map((text) => ({ type: "text", text })));
  });

  test("a synchronisation lets go of all keys and tells the locks", () => {
    const locks = { type: "locks", capsLock: true, numLock: false, scrollLock: true };
    expect(eventsOf(fastInput([0, 0x2a], [0x65]))).toEqual([key(0x2a, true), key(0x2a, false), locks]);
  });

  test("parts of a notch add up, and positions stay on the screen", () => {
    const mouse = (flags: number, x = 0, y = 0) => [0x20, ...new Writer().u16(flags, x, y).finish()];
    const events = eventsOf(fastInput(mouse(0x800, -3, 999), mouse(0x23c), mouse(0x23c), mouse(0x478)));
    const at = { type: "pointer", x: 0, y: 479, buttons: 0, wheelX: 0, wheelY: 0 };
    expect(events).toEqual([at, { ...at, wheelY: -1 }, { ...at, wheelX: 1 }]);
  });
});

test("disabled features are withheld", () => {
  const { server, connect, events } = scriptedServer({
    disable: ["display", "input", "audio", "microphone", "clipboard"],
  });
  server.showFrame(draw(640, 480, hash));
  const client = connect();
  client.logOn();
  const pdus = client.activate();
  expect(pdus.filter(({ channel = 0 }) => channel > 1003)).toEqual([]);
  expect(Math.max(...pdus.map(({ body }) => body.length))).toBeLessThan(500); // Black tiles only.
  client.send(fastInput([0, 0x1e]));
  expect(events).toEqual([{ type: "connect" }]);
});

describe("logins", () => {
  test("nothing is sent and no input is taken until the login succeeds", async () => {
    const logins: Login[] = [];
    const { connect, events, refusals } = scriptedServer({
      authenticator: { logon: (login) => new Promise(() => logins.push(login)) },
    });
    const client = connect();
    expect(client.logOn({ user: "home\\ann@1" }).filter(({ body }) => body.length > 0)).toEqual([]);
    expect(logins).toMatchObject([{ user: "ann", domain: "home", password: "secret", address: "192.0.2.1" }]);
    client.send(fastInput([0, 0x1e]));
    expect([events, refusals]).toEqual([[], ["it did not wait for the answer to its login"]]);
  });

  test("tries from one address are spaced out, in parallel too, and others do not wait", async () => {
    const tries: [string, number][] = [];
    const { connect, advance, now, refusals } = scriptedServer({
      authenticator: { logon: ({ address }) => !tries.push([address, now()]) },
    });
    for (let count = 0; count < 8; count++) connect("a").logOn();
    connect("b").logOn();
    advance(30_000);
    await settle();
    expect(tries.filter(([address]) => address === "a").map(([, ms]) => ms)).toEqual([
      0, 500, 1500, 3500, 7500, 15_500,
    ]);
    expect(tries).toContainEqual(["b", 0]);
    expect(refusals.filter((reason) => reason.includes("too many"))).toHaveLength(2);
  });

  test.each([() => "yes", () => Promise.reject(new Error("down"))])("only true grants access", async (logon) => {
    const { connect, events } = scriptedServer({ authenticator: { logon: logon as () => never } });
    const client = connect();
    client.logOn();
    await settle();
    expect([client.isClosed, events]).toEqual([true, []]);
  });

  test("a wrong login replaces nobody, and a module hears when its client leaves", async () => {
    const left: number[] = [];
    const { connect, server } = scriptedServer({
      connections: "replace",
      authenticator: { logon: ({ user }) => user === "ann", logoff: ({ clientId }) => void left.push(clientId) },
    });
    for (const user of ["ann", "eve"]) connect(user).logOn({ user });
    await settle();
    expect([server.clients.map(({ id }) => id), left]).toEqual([[1], []]);
    connect().logOn();
    await settle();
    expect([server.clients.map(({ id }) => id), left]).toEqual([[3], [1]]);
  });

  test("a second client, and one for a monitor that is not there, are refused", () => {
    const { connect, join, refusals } = scriptedServer();
    connect().logOn({ domain: "@2" });
    expect([join().isClosed, join().isClosed]).toEqual([false, true]);
    expect(refusals).toEqual(["it asks for monitor 2 of 1", "another client is connected"]);
  });
});

describe("limits", () => {
  test("a client that stops reading costs little and is dropped, while another goes on", () => {
    const { server, join, advance, events } = scriptedServer({ connections: "multiple" });
    server.showFrame(draw(256, 128, () => 0));
    const [stalled, healthy] = [join(), join()];
    stalled.isReading = false;
    for (let second = 0; second < 30; second++) {
      expect(stalled.isClosed).toBe(false);
      server.showFrame(draw(256, 128, (x, y) => hash(x, y, second)));
      expect(paintedAreas(healthy.send())).toHaveLength(8);
      advance(1000);
    }
    expect(paintedAreas(stalled.send())).toHaveLength(8);
    expect(events.at(-1)).toEqual({ type: "disconnect", reason: "it read nothing for 30 s" });
  });

  test("a handshake that is never finished ends after a minute, and idle ones crowd out only their own", () => {
    const { connect, advance, refusals } = scriptedServer();
    const patient = connect("a");
    const idle = Array.from({ length: 100 }, () => connect("b"));
    expect([patient.isClosed, idle.filter(({ isClosed }) => !isClosed).length]).toEqual([false, 63]);
    advance(60_000);
    expect([refusals.length, refusals.at(-1)]).toEqual([101, "it did not log in within 60 s"]);
  });

  test.each([
    ["its bytes are not RDP", Buffer.from("GET / HTTP/1.1\r\n")],
    ["a PDU of 65535 bytes is outside the limits of 3 to 32768", Uint8Array.of(3, 0, 255, 255)],
    [
      "a message of 70000 bytes on rdpsnd is over the limit of 65536",
      channelPdu(CHANNELS.rdpsnd, new Writer(), 70_000),
    ],
  ])("a client is dropped because %s", (reason, bytes) => {
    const { join, events } = scriptedServer();
    join().send(bytes);
    expect(events.at(-1)).toEqual({ type: "disconnect", reason });
  });

  test("damaged conversations throw nothing and leave nothing behind", () => {
    const pcm = (writer: Writer) => writer.u16(1, 2).u32(44100, 176400).u16(4, 16, 0);
    const conversation = [
      script.connectionRequest(1),
      ...script.logonPdus(),
      script.confirmActive(),
      ...script.finalization,
      fastInput([0, 0x1e], [0x20, 0, 0x90, 1, 0, 1, 0], [0x80, 0x41, 0]),
      dataPdu(28, new Writer().u16(1, 0, 0, 0, 4, 0, 0x1e, 0)),
      dataPdu(33, new Writer().u32(1).u16(0, 0, 9, 9)),
      channelPdu(CHANNELS.cliprdr, new Writer().u16(2, 0).u32(36, 13).zeros(32)),
      channelPdu(CHANNELS.rdpsnd, pcm(new Writer().u32(7, 1, 0, 0).u16(0, 1, 0, 0))),
      ...[
        [0x50, 0, 1, 0],
        [0x10, 1, 0, 0, 0, 0],
      ].map((bytes) => channelPdu(CHANNELS.drdynvc, new Writer().bytes(bytes))),
      channelPdu(CHANNELS.drdynvc, pcm(new Writer().u8(0x30, 1, 2).u32(1, 0))),
      channelPdu(CHANNELS.drdynvc, new Writer().u8(0x30, 1, 6).u32(1, 2)),
    ];
    const run = (damage: [number, number, number][]) => {
      const { server, connect, timers, advance } = scriptedServer();
      server.showFrame(draw(8, 8, hash));
      const format = { encoding: "s16le", rateHz: 44100, channels: 2 } as const;
      const input = server.audio.openInput!({ format, buffering: { periodMs: 10, preBufferMs: 50, bufferMs: 100 } });
      const pdus = conversation.map((pdu) => pdu.slice());
      for (const [pdu, at, value] of damage) pdus[pdu][at % pdus[pdu].length] = value;
      const client = connect();
      client.send(...pdus);
      client.hangUp();
      advance();
      expect([timers.size, server.clients.length]).toEqual([0, 0]);
      return input.queuedFrames!();
    };
    expect(run([])).toBe(2);
    const damage = fc.tuple(fc.nat(conversation.length - 1), fc.nat(500), fc.nat(255));
    fc.assert(
      fc.property(fc.array(damage, { minLength: 1, maxLength: 3 }), (list) => void run(list)),
      { seed: 1, numRuns: 500 },
    );
  });
});
