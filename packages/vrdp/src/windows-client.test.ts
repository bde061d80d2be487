// What Windows' own client is reported to insist on. It cannot be run here, so these tests look at the bytes.
import { expect, test } from "vitest";
import {
  confirmActive,
  connectionRequest,
  dataPdu,
  finalization,
  hex,
  paintedAreas,
  scriptedServer,
} from "./testing/scripted-client.js";
import { Writer } from "./wire/writer.js";

const compact = (...parts: string[]) => parts.join("").replaceAll(" ", "");

test("the negotiation selects exactly one of the protocols that are offered", () => {
  const client = scriptedServer().connect();
  expect(hex(client.send(connectionRequest(0xb))[0].bytes)).toBe(
    compact("03000013 0ed0 0000 1234 00", "02 01 0800 01000000"),
  );
  expect(client.usesTls).toBe(true);
});

test.each([2, 8, 0])("an offer of protocols %i gets a negotiation failure before the hang-up", (protocols) => {
  const client = scriptedServer().connect();
  expect(hex(client.send(connectionRequest(protocols))[0].bytes.subarray(11))).toBe(compact("03 00 0800 01000000"));
  expect(client).toMatchObject({ usesTls: false, isClosed: true });
});

test("the connect response and the channel ids are encoded strictly", () => {
  const [, response, attach, join] = scriptedServer().connect().logOn();
  expect(hex(response.bytes)).toBe(
    compact(
      "0300006c 02f080 7f6662 0a0100 020100",
      "301a 020122 020103 020100 020101 020100 020101 020300fff8 020102",
      "043e 0005 00147c0001 2a 14 760a 0101 00 01 c000 4d63446e 28",
      "010c0c00 04000800 03000000",
      "030c1000 eb03 0300 ec03 ed03 ee03 0000",
      "020c0c00 00000000 00000000",
    ),
  );
  expect(hex(attach.bytes.subarray(7))).toBe(compact("2e 00 0006"));
  expect(hex(join.bytes.subarray(7))).toBe(compact("3e 00 0006 03ef 03ef"));
});

test("the licence's size leaves out the security header, and the multifragment size is 8 MiB", () => {
  const [license, demandActive] = scriptedServer().connect().logOn().slice(-2);
  expect(hex(license.body)).toBe(compact("80000000 ff 03 1000 07000000 02000000 0400 0000"));
  expect(hex(demandActive.body)).toContain(compact("1a00 0800 00008000"));
  const sizes = Buffer.from(demandActive.body);
  expect([sizes.readUInt16LE(0), sizes.readUInt16LE(12)]).toEqual([sizes.length, sizes.length - 22]);
  expect(hex(demandActive.body)).toContain(compact("0300 5800")); // The order set is 88 bytes.
});

test("each bitmap update holds one rectangle", () => {
  const client = scriptedServer().connect();
  client.logOn();
  const updates = client.activate().filter((pdu) => pdu.fastPathCode === 1);
  expect(updates.map(({ body }) => hex(body.subarray(0, 4)))).toEqual(Array(80).fill("01000100"));
});

test("the first frame is sent even if Suppress Output came first", () => {
  const client = scriptedServer().connect();
  client.logOn();
  expect(paintedAreas(client.send(confirmActive(), dataPdu(35, new Writer().u32(0)), ...finalization))).toHaveLength(
    80,
  );
});

test("a Shutdown Request is granted with an ultimatum", () => {
  const { join, events } = scriptedServer();
  expect(
    join()
      .send(dataPdu(36))
      .map(({ bytes }) => hex(bytes)),
  ).toEqual([compact("03000009 02f080 2180")]);
  expect(events.at(-1)).toEqual({ type: "disconnect", reason: "it left" });
});

test("a client that leaves right after Demand Active frees its place", () => {
  const { connect, join, timers, server } = scriptedServer();
  const client = connect();
  client.logOn();
  client.send(Buffer.from("0300000902f0802180", "hex"));
  expect([client.isClosed, timers.size, server.clients]).toEqual([true, 0, []]);
  expect(join().isClosed).toBe(false);
});

test("a logon without a password is refused with a reason that the client can show", async () => {
  const client = scriptedServer({ authenticator: { logon: ({ password }) => password !== "" } }).connect();
  client.logOn({ password: "" });
  await new Promise(setImmediate);
  const [, errorInfo] = client.send();
  expect(hex(errorInfo.body.subarray(14))).toBe(compact("2f 00 0000 09000000"));
});
