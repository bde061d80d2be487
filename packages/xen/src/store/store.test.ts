import fc from "fast-check";
import { describe, expect, test, vi } from "vitest";
import { savedCopy, STORE, testGuest, words } from "../test-support.js";

const [DIRECTORY, READ, GET_PERMS, WATCH, UNWATCH, START, END] = [1, 2, 3, 4, 5, 6, 7];
const [GET_DOMAIN_PATH, WRITE, MKDIR, RM, SET_PERMS, WATCH_EVENT, RESET_WATCHES] = [10, 11, 12, 13, 14, 15, 21];
const INDEX = { req_cons: 0, req_prod: 1, rsp_cons: 2, rsp_prod: 3, connection: 5, error: 6 };
const HOME = "/local/domain/1";

/** A guest's client of the ring. In messages, `|` stands for a zero byte. */
function connect() {
  const guest = testGuest().start();
  const { bytes } = guest.memory.blocks.find(({ name }) => name === "xenstore");
  expect([guest.operate(34, 1, 0x7ff0, 1), guest.result(2) * 4096]).toEqual([0, STORE]);
  const indexes = new Uint32Array(bytes.buffer, bytes.byteOffset + 2048, 7);
  const notify = () => guest.channel(4, 1);
  const watchEvents = [];
  let received = Buffer.alloc(0);

  function push(message) {
    for (let sent = 0; sent < message.length; notify()) {
      const room = 1024 - ((indexes[INDEX.req_prod] - indexes[INDEX.req_cons]) >>> 0);
      if (room <= 0) return;
      for (const byte of message.subarray(sent, (sent += room))) bytes[indexes[INDEX.req_prod]++ % 1024] = byte;
    }
  }

  /** @returns The replies. Watch events are put aside. */
  function pull() {
    while (indexes[INDEX.rsp_cons] !== indexes[INDEX.rsp_prod]) {
      const length = (indexes[INDEX.rsp_prod] - indexes[INDEX.rsp_cons]) >>> 0;
      const piece = Array.from({ length }, () => bytes[1024 + (indexes[INDEX.rsp_cons]++ % 1024)]);
      received = Buffer.concat([received, Buffer.from(piece)]);
      notify();
    }
    const replies = [];
    while (received.length > 0) {
      const end = 16 + received.readUInt32LE(12);
      const text = received.toString("latin1", 16, end).replaceAll("\0", "|");
      (received.readUInt32LE(0) === WATCH_EVENT ? watchEvents : replies).push(text);
      received = received.subarray(end);
    }
    return replies;
  }

  const encode = (type, text, transaction = 0) =>
    Buffer.concat([words(type, 7, transaction, text.length), Buffer.from(text.replaceAll("|", "\0"), "latin1")]);
  const ask = (...request) => (push(encode(...request)), pull()[0]);
  const takeEvents = () => (pull(), watchEvents.splice(0));
  return { guest, store: guest.xen.link.store, indexes, notify, push, pull, encode, ask, takeEvents };
}

test("the guest and the host see one tree", () => {
  const { ask, store } = connect();
  expect([ask(WRITE, "data/a/b|\xc3\xa9"), ask(MKDIR, "data/c|"), ask(MKDIR, "data/a/b|")]).toEqual([
    "OK|",
    "OK|",
    "OK|",
  ]);
  expect([store.read(`${HOME}/data/a/b`), store.read(`${HOME}/data/a`), store.list(`${HOME}/data`)]).toEqual([
    "é",
    "",
    ["a", "c"],
  ]);
  store.write("/tool/x", "y");
  expect([ask(READ, "/tool/x|"), ask(READ, "domid|"), ask(DIRECTORY, "/|")]).toEqual(["y", "1", "local|tool|"]);
  expect([ask(GET_PERMS, "data|"), ask(GET_PERMS, "/tool|"), ask(GET_DOMAIN_PATH, "0|")]).toEqual([
    "n1|",
    "n0|r1|",
    "/local/domain/0|",
  ]);
  expect([ask(RM, "data/a|"), ask(RM, "data/a|"), ask(RM, "data/a/b|"), ask(DIRECTORY, "data|")]).toEqual([
    "OK|",
    "OK|",
    "ENOENT|",
    "c|",
  ]);
  expect(() => store.write("relative", "")).toThrow(/not an absolute path/);
});

test.each([
  [READ, "missing|", "ENOENT"],
  [READ, "unterminated", "EINVAL"],
  [READ, "a//b|", "EINVAL"],
  [READ, "../0|", "EINVAL"],
  [WRITE, "/local/domain/0/backend|x", "EACCES"],
  [WRITE, "/local/domain/10/x|x", "EACCES"],
  [RM, `${HOME}|`, "EACCES"],
  [UNWATCH, "a|b|", "ENOENT"],
  [END, "T|", "ENOENT"],
  [SET_PERMS, "domid|b0|", "ENOSYS"],
])("request %i with %j gets %s", (type, text, error) => {
  expect(connect().ask(type, text)).toBe(`${error}|`);
});

test("messages longer than the ring pass as its indexes wrap, with a save in between", async () => {
  const { guest, indexes, push, pull, encode, ask } = connect();
  indexes.fill(2 ** 32 - 700, 0, 4);
  const value = "0123456789".repeat(400);
  const request = encode(WRITE, `long|${value}`);
  push(request.subarray(0, 1500));
  await guest.saveAndRestore();
  push(request.subarray(1500));
  expect(pull()).toEqual(["OK|"]);
  push(encode(READ, "long|"));
  await guest.saveAndRestore();
  expect([pull(), ask(READ, "domid|")]).toEqual([[value], "1"]);
  expect(guest.takePending()).toEqual([1]);
});

test("a watch fires at its start, for changes below it and for a removal above it", () => {
  const { ask, store, takeEvents } = connect();
  const onChange = vi.fn();
  store.watch(`${HOME}/a`, onChange);
  expect([ask(WATCH, "a/b|near|"), ask(WATCH, `${HOME}/a|far|`), ask(WATCH, "a/b|near|")]).toEqual([
    "OK|",
    "OK|",
    "EEXIST|",
  ]);
  expect(takeEvents()).toEqual(["a/b|near|", `${HOME}/a|far|`]);
  ask(WRITE, "a/b/c|");
  ask(WRITE, "ab|");
  expect(takeEvents()).toEqual(["a/b/c|near|", `${HOME}/a/b/c|far|`]);
  ask(UNWATCH, `${HOME}/a|far|`);
  store.remove(`${HOME}/a`);
  expect([takeEvents(), onChange.mock.calls.flat()]).toEqual([["a/b|near|"], [`${HOME}/a/b/c`, `${HOME}/a`]]);
  ask(RESET_WATCHES, "|");
  ask(WRITE, "a/b|");
  expect(takeEvents()).toEqual([]);
});

describe("a transaction", () => {
  function begin() {
    const client = connect();
    client.ask(WATCH, "x|t|");
    client.takeEvents();
    const id = parseInt(client.ask(START, "|"));
    expect([client.ask(WRITE, "x|1", id), client.ask(READ, "x|", id)]).toEqual(["OK|", "1"]);
    return { ...client, id };
  }

  test("is unseen until it is committed, after a restore too", async () => {
    const { guest, ask, id, takeEvents } = begin();
    await guest.saveAndRestore();
    expect([ask(READ, "x|"), ask(START, "|", id), takeEvents()]).toEqual(["ENOENT|", "EBUSY|", []]);
    expect([ask(END, "T|", id), ask(READ, "x|"), takeEvents(), ask(READ, "x|", id)]).toEqual([
      "OK|",
      "1",
      ["x|t|"],
      "ENOENT|",
    ]);
  });

  test("changes nothing when it is aborted", () => {
    const { ask, id } = begin();
    expect([ask(END, "F|", id), ask(READ, "x|")]).toEqual(["OK|", "ENOENT|"]);
  });

  test("does not see another change, and fails for it", () => {
    const { ask, id, store } = begin();
    store.write(`${HOME}/x`, "2");
    expect([ask(READ, "x|", id), ask(END, "T|", id), ask(READ, "x|")]).toEqual(["1", "EAGAIN|", "2"]);
  });
});

test("nodes, watches and transactions have limits, which leave the host room", () => {
  const { ask, store } = connect();
  const last = (count, request) => Array.from({ length: count }, (_, index) => request(index)).slice(-2);
  expect(last(129, (index) => ask(WATCH, `w|${index}|`))).toEqual(["OK|", "E2BIG|"]);
  expect(last(11, () => ask(START, "|"))).toEqual(["10|", "ENOSPC|"]);
  expect(last(257, () => ask(WRITE, "x|", 1))).toEqual(["OK|", "ENOSPC|"]);
  expect([ask(MKDIR, `${"d/".repeat(995)}d|`), ask(WRITE, "more|"), ask(WRITE, "d|again")]).toEqual([
    "OK|",
    "ENOSPC|",
    "OK|",
  ]);
  store.write("/host", "fits");
});

test("a guest that reads nothing cannot make the store grow", async () => {
  const { guest, ask, store } = connect();
  for (let index = 0; index < 100; index++) ask(WATCH, `/|${String(index).repeat(500)}|`);
  for (let count = 0; count < 5; count++) store.write("/x", "");
  expect((await savedCopy(guest.xen)).store.output.length).toBeLessThan(1.1 * 2 ** 18);
  expect(guest.reports).toEqual([expect.stringMatching(/does not read/)]);
});

test.each([
  ["a request index that runs away", ({ indexes }) => (indexes[INDEX.req_prod] += 5000), 2],
  [
    "a response index that runs away",
    ({ indexes, push, encode }) => (indexes[INDEX.rsp_cons]++, push(encode(READ, "domid|"))),
    2,
  ],
  ["a message of 4 GiB", ({ push }) => push(words(READ, 0, 0, 2 ** 32 - 1)), 3],
])("%s ends the connection until the guest reconnects", (_, misbehave, error) => {
  const client = connect();
  misbehave(client);
  client.notify();
  expect([client.indexes[INDEX.error], client.guest.reports]).toEqual([error, [expect.stringMatching(/ignored/)]]);
  client.indexes.fill(0, 0, 4);
  expect(client.ask(READ, "domid|")).toBeUndefined();
  client.indexes[INDEX.connection] = 1;
  client.notify();
  expect([client.indexes[INDEX.connection], client.ask(READ, "domid|")]).toEqual([0, "1"]);
});

test("every random request gets one reply, and changes nothing outside the guest's home", async () => {
  const text = fc.array(fc.constantFrom("a", "b", "/", "|", "|", "T", HOME, "@", "\xff", "0"), { maxLength: 6 });
  const requests = fc.array(fc.tuple(fc.nat(23), text, fc.constantFrom(0, 0, 1, 2)), {
    minLength: 100,
    maxLength: 150,
  });
  const property = fc.asyncProperty(requests, async (all) => {
    const { guest, push, pull, encode, store } = connect();
    for (const [type, parts, transaction] of all) {
      push(encode(type, parts.join(""), transaction));
      expect(pull()).toHaveLength(1);
    }
    expect(["/", "/local", "/local/domain"].map((path) => store.list(path))).toEqual([["local"], ["domain"], ["1"]]);
    expect(await savedCopy(guest.xen)).toEqual(guest.xen.state);
  });
  await fc.assert(property, { seed: 1, numRuns: 8 });
});
