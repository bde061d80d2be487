import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { ACK, GATEWAY, join, pattern, SYN, tcp, testNetwork, u16, udp } from "../../test/support.js";

describe("DNS", () => {
  const query = (labels, type) =>
    join([0x12, 0x34, 1, 0, 0, 1, 0, 0, 0, 0, 0, 0], ...labels.flatMap((label) => [[label.length], label]), [
      0,
      ...u16(type),
      0,
      1,
    ]);
  const many = async () => Array.from({ length: 40 }, (_, last) => ({ type: "A", address: `192.0.2.${last}` }));
  const flagsAndCount = (message) => [message.readUInt16BE(2), message.readUInt16BE(6)];
  const unasked = () => Promise.reject(new Error("The resolver must not be asked."));

  test.each([
    ["an empty answer", query(["a"], 1), async () => [], 0x8180],
    ["a failing resolver", query(["a"], 1), () => Promise.reject(new Error("timeout")), 0x8182],
    ["a resolver's nonsense", query(["a"], 1), async () => [{ type: "A", address: "::1" }], 0x8182],
    ["AAAA", query(["a"], 28), unasked, 0x8180],
    ["SOA", query(["a"], 6), unasked, 0x8184],
    ["a dot within a label", query(["a.b"], 1), unasked, 0x8183],
    ["a cut question", query(["a"], 1).subarray(0, 17), unasked, 0x8181],
    ["too long a name", query(Array(4).fill("a".repeat(63)), 1), unasked, 0x8181],
    ["too long an answer", query(["a"], 1), many, 0x8380],
  ])("%s", async (_, message, resolve, flags) => {
    const [{ data }] = await testNetwork({ resolve }).exchange(udp("10.0.2.3", 53, message));
    expect(flagsAndCount(data)).toEqual([flags, 0]);
  });

  test("a long answer comes whole over TCP", async () => {
    const { exchange } = testNetwork({ resolve: many });
    const [{ sequence }] = await exchange(tcp("10.0.2.3", 53, { flags: SYN }));
    const send = (at, data) => exchange(tcp("10.0.2.3", 53, { flags: ACK, sequence: at, ack: sequence + 1, data }));
    await send(1, [0]);
    const answer = join(...(await send(2, join([19], query(["a"], 1)))).map(({ data }) => data));
    expect([answer.readUInt16BE(0), ...flagsAndCount(answer.subarray(2))]).toEqual([answer.length - 2, 0x8180, 40]);
  });

  test("a damaged query shows the resolver only a plain name", async () => {
    const run = async (at, byte) => {
      const names = [];
      const resolve = async (name) => void names.push(name);
      await testNetwork({ resolve }).exchange(udp("10.0.2.3", 53, query(["Some", "test"], 1).fill(byte, at, at + 1)));
      expect(names.join()).toMatch(/^[a-z\d_*/.-]*$/);
    };
    await fc.assert(fc.asyncProperty(fc.nat(26), fc.nat(255), run), { seed: 1, numRuns: 200 });
  });
});

describe("TFTP", () => {
  function server(size) {
    const file = {
      size,
      closed: false,
      read: async (at, length) => pattern(size).subarray(at, at + length),
      close: () => (file.closed = true),
    };
    const network = testNetwork({ tftpFiles: async (name) => (name === "file" ? file : undefined) });
    const request = (opcode, ...words) =>
      network.exchange(udp(GATEWAY, 69, join(u16(opcode), `${words.join("\0")}\0`)));
    const acknowledge = ({ fromPort }, block) => network.exchange(udp(GATEWAY, fromPort, [0, 4, ...u16(block)]));
    return { ...network, file, request, acknowledge };
  }

  test("a whole number of blocks ends with an empty one, and a repeated acknowledgment is ignored", async () => {
    const { file, request, acknowledge } = server(512);
    const [first] = await request(1, "file", "OCTET");
    expect(first.data).toEqual(join([0, 3, 0, 1], pattern(512)));
    expect(await acknowledge(first, 1)).toMatchObject([{ data: join([0, 3, 0, 2]) }]);
    expect(await acknowledge(first, 1)).toEqual([]);
    expect([await acknowledge(first, 2), file.closed]).toEqual([[], true]);
  });

  test("options are agreed, and a silent client is given up", async () => {
    const { file, request, wait } = server(7);
    const [{ data }] = await request(1, "file", "octet", "TSIZE", 0, "windowsize", 4, "blksize", 9000);
    expect(String(data).split("\0")).toEqual(["", "\x06tsize", "7", "blksize", "1468", ""]);
    expect([(await wait(60_000)).length, file.closed]).toEqual([5, true]);
  });

  test.each([
    [1, "other", "octet", "File not found"],
    [2, "file", "octet", "read-only"],
    [1, "file", "netascii", "Only the octet"],
  ])("opcode %i for %s as %s is refused", async (opcode, name, mode, message) => {
    const [{ data }] = await server(1).request(opcode, name, mode);
    expect([data[1], String(data)]).toEqual([5, expect.stringContaining(message)]);
  });
});
