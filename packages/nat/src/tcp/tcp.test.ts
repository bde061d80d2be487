import fc from "fast-check";
import { expect, test } from "vitest";
import { ACK, arp, FIN, GATEWAY, GUEST, join, mockStream, pattern, REMOTE, RST, SYN } from "../../test/support.js";
import { tcp, testNetwork } from "../../test/support.js";

const SEGMENTS_OF_1000 = [2, 4, 3, 232];
const SCALED_BY_4 = [1, 3, 3, 2];

/** A connection after its handshake. `segment` counts both ways from the first byte of data. */
async function connected({ first = 0xffff_ff00, options = SEGMENTS_OF_1000, window = 65535 } = {}) {
  const network = testNetwork();
  const [answer] = await network.exchange(tcp(REMOTE, 80, { flags: SYN, sequence: first - 1, options }));
  expect(answer).toMatchObject({ flags: SYN | ACK, ack: first >>> 0, from: REMOTE, fromPort: 80, port: 4000 });
  const segment = ({ at = 0, got = 0, ...fields } = {}) =>
    tcp(REMOTE, 80, { flags: ACK, sequence: first + at, ack: answer.sequence + 1 + got, window, ...fields });
  await network.exchange(segment());
  const offsetOf = ({ sequence }) => (sequence - answer.sequence - 1) | 0;
  return { ...network, stream: network.host.streams[0], segment, offsetOf, ackOf: ({ ack }) => (ack - first) | 0 };
}

const dataOf = (segments) => join(...segments.map(({ data }) => data));

test("the guest gets no answer before the host has one, and a reset if the host is refused", async () => {
  const { host, exchange, wait } = testNetwork();
  let refuse;
  host.connect = () => new Promise((_, reject) => (refuse = reject));
  const syn = tcp(REMOTE, 80, { flags: SYN, sequence: 9 });
  expect(await exchange(syn, syn)).toEqual([]);
  expect(host.destinations).toEqual([{ address: REMOTE, port: 80 }]);
  refuse(new Error("refused"));
  expect(await wait()).toMatchObject([{ flags: RST | ACK, ack: 10 }]);
});

test("a guest that gives up cancels the host's attempt", async () => {
  const { host, exchange } = testNetwork();
  let attempt;
  host.connect = (signal) => new Promise(() => (attempt = signal));
  await exchange(tcp(REMOTE, 80, { flags: SYN }), tcp(REMOTE, 80, { flags: RST, sequence: 1 }));
  expect(attempt.aborted).toBe(true);
});

test("each half closes on its own", async () => {
  const { stream, segment, exchange, wait, ackOf } = await connected();
  expect((await exchange(segment({ data: "ask", flags: ACK | FIN }))).map(ackOf)).toEqual([4]);
  stream.push(Buffer.from("answer"));
  stream.push(undefined);
  expect((await wait()).map(({ data, flags }) => `${data} ${flags}`)).toEqual(["answer 16", " 17"]);
  expect([String(join(...stream.written)), stream.ended, stream.closed]).toEqual(["ask", true, undefined]);
  await exchange(segment({ at: 4, got: 7 }));
  expect(stream.closed).toBe("orderly");
});

test("a slow host closes the guest's window, and opens it again", async () => {
  const { stream, segment, exchange, wait, ackOf } = await connected({ options: SCALED_BY_4 });
  let release;
  stream.stall = new Promise((resolve) => (release = resolve));
  const data = pattern(300_000);
  const segments = Array.from({ length: 200 }, (_, n) =>
    segment({ at: 1500 * n, data: data.subarray(1500 * n, 1500 * n + 1500) }),
  );
  const last = (await exchange(...segments)).at(-1);
  expect([ackOf(last), last.window]).toEqual([2 ** 18, 0]);
  release();
  expect(await wait()).toMatchObject([{ window: 2 ** 18 / 8 }]);
  expect(join(...stream.written).equals(data.subarray(0, 2 ** 18))).toBe(true);
});

test("a slow guest stops the reading of the host, and is probed for as long as it answers", async () => {
  const { stream, segment, exchange, wait, offsetOf } = await connected({ options: SCALED_BY_4, window: 500 });
  for (let count = 0; count < 10; count++) stream.push(pattern(65_536));
  expect((await wait()).map(({ data }) => data.length)).toEqual([536, 536, 536]);
  expect(stream.incoming).toHaveLength(6);
  await exchange(segment({ got: 1608, window: 0 }));
  for (let count = 0; count < 100; count++) {
    expect((await wait(2100)).map(offsetOf)).toContain(1607);
    await exchange(segment({ got: 1608, window: 0 }));
  }
  expect(dataOf(await exchange(segment({ got: 1608, window: 25 })))).toEqual(pattern(1708).subarray(1608));
  await wait(200_000);
  expect(stream.closed).toBe("reset");
});

test("three duplicate acknowledgments bring a lost segment again at once", async () => {
  const { stream, segment, exchange, wait, offsetOf } = await connected();
  stream.push(pattern(5000));
  await wait();
  const ack = segment({ got: 1000 });
  expect(await exchange(ack, ack, ack)).toEqual([]);
  expect((await exchange(ack)).map(offsetOf)).toEqual([1000, 2000, 3000, 4000]);
});

test("a full card loses nothing", async () => {
  const { nat, card, stream, wait } = await connected();
  card.room = 2;
  stream.push(pattern(9000));
  const first = await wait();
  card.room = Infinity;
  nat.resume();
  expect([first.length, dataOf([...first, ...(await wait())])]).toEqual([2, pattern(9000)]);
});

test("a reset crosses each way, after the data before it", async () => {
  const fromHost = await connected();
  fromHost.stream.push(Buffer.from("sorry"));
  fromHost.stream.push(new Error("reset"));
  expect(await fromHost.wait()).toMatchObject([{ data: Buffer.from("sorry") }, { flags: RST | ACK }]);

  const { stream, segment, exchange } = await connected();
  await exchange(segment({ data: "bye" }), segment({ at: 3, flags: RST }));
  expect([String(join(...stream.written)), stream.closed]).toEqual(["bye", "reset"]);
  expect(await exchange(segment({ at: 3, data: "more" }))).toMatchObject([{ flags: RST }]);
});

test("a rebooted guest can use the same ports again", async () => {
  const { stream, exchange } = await connected();
  expect(await exchange(tcp(REMOTE, 80, { flags: SYN, sequence: 5 }))).toMatchObject([{ flags: SYN | ACK, ack: 6 }]);
  expect(stream.closed).toBe("reset");
});

test("what a guest sent just before it was switched off reaches the host", async () => {
  const { nat, stream, segment } = await connected();
  nat.send(segment({ data: "last words", flags: ACK | FIN }));
  await nat.flush();
  nat.close();
  expect([String(join(...stream.written)), stream.closed]).toEqual(["last words", "orderly"]);
});

test("a forwarded connection waits for a guest that has never spoken", async () => {
  const { nat, host, exchange, wait } = testNetwork();
  await nat.forward({ hostPort: 2222, guestPort: 22 });
  expect(host.listeners[0].at).toEqual({ address: "127.0.0.1", port: 2222 });
  host.listeners[0].accept(mockStream(Buffer.from("hello")));
  expect((await wait(30_000)).at(-1)).toEqual({ arp: 1, from: GATEWAY, to: GUEST });
  const [syn] = await exchange(arp(2, GATEWAY));
  expect(syn).toMatchObject({ flags: SYN, from: GATEWAY, port: 22 });
  const answer = tcp(GATEWAY, syn.fromPort, { fromPort: 22, flags: SYN | ACK, sequence: 7, ack: syn.sequence + 1 });
  expect(await exchange(answer)).toMatchObject([{ ack: 8, data: Buffer.from("hello") }]);
});

test("past 1024 connections, more are refused", async () => {
  const { exchange } = testNetwork();
  await exchange(...Array.from({ length: 1024 }, (_, port) => tcp(REMOTE, 1 + port, { flags: SYN })));
  expect(await exchange(tcp(REMOTE, 2000, { flags: SYN }))).toMatchObject([{ flags: RST | ACK }]);
});

test("both streams arrive whole, whatever is lost, repeated or cut differently", async () => {
  const step = fc.record({
    lose: fc.nat(7),
    back: fc.integer({ min: -50, max: 900 }),
    window: fc.nat(6000),
    ms: fc.constantFrom(1, 700),
  });
  const data = pattern(12_345);
  const run = async (first, steps) => {
    const { stream, segment, exchange, wait, offsetOf, ackOf } = await connected({ first });
    stream.push(data);
    stream.push(undefined);
    const received = [];
    let [got, sent] = [0, 0];
    const calm = Array(30).fill({ lose: -1, back: 0, window: 6000, ms: 2100 });
    for (const { lose, back, window, ms } of [...steps, ...calm]) {
      if (stream.closed) break;
      const at = Math.min(Math.max(0, sent - back), data.length);
      const flags = at + 1400 >= data.length ? ACK | FIN : ACK;
      const answers = await exchange(segment({ at, got, window, flags, data: data.subarray(at, at + 1400) }));
      for (const [index, answer] of [...answers, ...(await wait(ms))].entries()) {
        if (index === lose) continue;
        sent = Math.max(sent, ackOf(answer));
        if (offsetOf(answer) !== got) continue;
        received.push(answer.data);
        got += answer.data.length + (answer.flags & FIN);
      }
    }
    expect([join(...received).equals(data), join(...stream.written).equals(data), stream.closed]).toEqual([
      true,
      true,
      "orderly",
    ]);
  };
  await fc.assert(
    fc.asyncProperty(
      fc.constantFrom(1, 2 ** 31 - 5000, 2 ** 32 - 5000),
      fc.array(step, { minLength: 10, maxLength: 25 }),
      run,
    ),
    { seed: 1, numRuns: 40 },
  );
});

test("random segments on an open connection break nothing, and leave nothing open", async () => {
  const near = fc.oneof(fc.integer({ min: -2, max: 3 }), fc.constantFrom(1000, 2000, 3000, 3001), fc.integer());
  const options = fc.oneof(fc.constant([]), fc.uint8Array({ minLength: 8, maxLength: 8, max: 5 }));
  const fields = fc.record({
    at: near,
    got: near,
    flags: fc.oneof(fc.constantFrom(ACK, ACK | FIN), fc.nat(63)),
    window: fc.nat(2000),
    data: fc.uint8Array(),
    options,
  });
  const run = async (segments) => {
    const { nat, host, stream, segment, exchange, wait } = await connected();
    stream.push(pattern(3000));
    stream.push(undefined);
    for (const random of segments) await exchange(segment(random));
    await wait(3000);
    nat.close();
    expect(host.streams.every(({ closed }) => closed)).toBe(true);
  };
  await fc.assert(fc.asyncProperty(fc.array(fields, { minLength: 10, maxLength: 20 }), run), { seed: 1, numRuns: 60 });
});
