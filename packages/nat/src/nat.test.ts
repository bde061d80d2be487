import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { arp, ethernet, GATEWAY, GUEST, ip, join, packet, pattern, rawPacket, REMOTE, RST } from "../test/support.js";
import { SYN, tcp, testNetwork, udp } from "../test/support.js";
import { parseForwardRule } from "./index.js";

const ping = (to) => packet(1, to, [8, 0, 0, 0, 1, 2, 3, 4, 5]);

test("ARP and ping are answered for the network's own addresses only", async () => {
  const { exchange } = testNetwork();
  const asked = [GATEWAY, "10.0.2.3", GUEST, "10.0.2.9"].map((address) => arp(1, address));
  expect(await exchange(...asked)).toEqual([GATEWAY, "10.0.2.3"].map((from) => ({ arp: 2, from, to: GUEST })));
  expect(await exchange(ping(GATEWAY), ping(REMOTE))).toMatchObject([{ icmp: [0, 0] }, { icmp: [3, 13] }]);
  expect(await exchange(packet(47, REMOTE, pattern(8)))).toMatchObject([{ icmp: [3, 2] }]);
});

describe("what reaches the host's sockets, which are mocks", () => {
  const forbidden = [
    "127.0.0.1",
    "127.9.9.9",
    "0.0.0.0",
    "0.1.2.3",
    "169.254.7.7",
    "224.0.0.1",
    "240.0.0.1",
    "255.255.255.255",
  ];
  const subnet = Array.from({ length: 256 }, (_, last) => `10.0.2.${last}`);
  const attempts = (addresses) => addresses.flatMap((to) => [tcp(to, 80, { flags: SYN }), udp(to, 80, "x")]);

  test("by default, no address of the virtual network or of the host itself", async () => {
    const { host, exchange } = testNetwork();
    const [refusal, unreachable] = await exchange(...attempts([GATEWAY, ...subnet, ...forbidden]));
    expect([refusal.flags & RST, unreachable.icmp]).toEqual([RST, [3, 3]]);
    expect([host.destinations, host.udpSockets]).toEqual([[], []]);
  });

  test("with hostLoopback, the gateway as 127.0.0.1 and nothing more", async () => {
    const { host, exchange } = testNetwork({ hostLoopback: true });
    await exchange(...attempts([...subnet, ...forbidden]));
    expect(host.destinations.map(({ address }) => address)).toEqual(["127.0.0.1", "127.0.0.1"]);
    expect(host.udpSockets.map(({ at }) => at.address)).toEqual(["127.0.0.1"]);
  });

  test("nothing with a foreign source or a wrong checksum, and nothing after close", async () => {
    const { nat, host, exchange } = testNetwork();
    const flipped = (frame, at) => frame.fill(frame.at(at) ^ 1, at, at + 1);
    await exchange(udp(REMOTE, 1, "x", { from: "10.0.3.15" }), flipped(udp(REMOTE, 1, "x"), 42));
    await exchange(flipped(udp(REMOTE, 1, "x"), 22), flipped(tcp(REMOTE, 1, { flags: SYN }), 40));
    nat.close();
    await exchange(...attempts([REMOTE]));
    expect(host.destinations).toEqual([]);
  });

  test("random and damaged frames never throw, or get past those rules", async () => {
    const to = fc.constantFrom(REMOTE, GATEWAY, "10.0.2.3", ...forbidden);
    const bytes = fc.uint8Array({ maxLength: 300, size: "max" });
    const smallBytes = fc.uint8Array({ maxLength: 60, max: 2, size: "max" });
    const whole = fc.oneof(
      fc.tuple(fc.constantFrom(0x800, 0x806), bytes).map(([type, payload]) => ethernet(type, payload)),
      fc.tuple(fc.constantFrom(1, 6, 17), to, bytes).map((parts) => packet(...parts)),
      fc
        .tuple(to, bytes, fc.nat(0xffff))
        .map(([address, data, fragment]) => rawPacket(17, address, data, { fragment })),
      fc.tuple(to, fc.constantFrom(0, 53, 67, 69), fc.oneof(bytes, smallBytes)).map((parts) => udp(...parts)),
      fc.tuple(to, fc.nat(63)).map(([address, flags]) => tcp(address, 53, { flags })),
    );
    const frame = fc.oneof(
      whole,
      fc.tuple(whole, fc.nat(60)).map(([all, length]) => all.subarray(0, length)),
    );
    const run = async (frames) => {
      const { host, exchange } = testNetwork({ tftpFiles: async () => undefined });
      await exchange(...frames);
      expect(host.destinations.filter(({ address, port }) => address !== REMOTE || port === 0)).toEqual([]);
    };
    await fc.assert(fc.asyncProperty(fc.array(frame, { minLength: 30, maxLength: 40 }), run), { seed: 1, numRuns: 80 });
  });
});

describe("UDP", () => {
  test("a port keeps one socket, which only its peers may answer, until it has long been idle", async () => {
    const { host, exchange, wait } = testNetwork();
    await exchange(udp(REMOTE, 1, "a"), udp("192.0.2.2", 2, "b"));
    expect(host.destinations.map(({ address, port, data }) => `${address}:${port} ${data}`)).toEqual([
      "192.0.2.1:1 a",
      "192.0.2.2:2 b",
    ]);
    const [socket, second] = host.udpSockets;
    socket.receive(Buffer.from("stranger"), { address: "192.0.2.3", port: 1 });
    socket.receive(Buffer.from("peer"), { address: REMOTE, port: 9 });
    expect(await wait(299_000)).toMatchObject([{ from: REMOTE, fromPort: 9, port: 4000, data: Buffer.from("peer") }]);
    expect([socket.closed, second]).toEqual([false, undefined]);
    await wait(2000);
    await wait();
    expect(socket.closed).toBe(true);
  });

  test("past 512 ports, the one that was idle longest is closed", async () => {
    const { host, exchange } = testNetwork();
    const ports = [...Array(512).keys(), 0, 512];
    await exchange(...ports.map((port) => udp(REMOTE, 1, "", { fromPort: 1000 + port })));
    expect(host.udpSockets.flatMap(({ closed }, index) => (closed ? [index] : []))).toEqual([1]);
  });

  test("long datagrams travel in fragments, in any order", async () => {
    const { host, exchange, wait } = testNetwork();
    const whole = udp(REMOTE, 1, pattern(3001)).subarray(34);
    const part = (start, end) =>
      rawPacket(17, REMOTE, whole.subarray(start, end), { fragment: start / 8 + (end ? 0x2000 : 0) });
    await exchange(part(2960), part(0, 1480), part(0, 1480));
    expect(host.destinations).toEqual([]);
    await exchange(part(1480, 2960));
    expect(host.destinations[0].data).toEqual(pattern(3001));
    host.udpSockets[0].receive(pattern(3001), { address: REMOTE, port: 1 });
    const fragments = await wait();
    expect(fragments.map(({ fragment }) => fragment)).toEqual([0x2000, 0x2000 + 185, 370]);
    expect(join(...fragments.map(({ payload }) => payload)).subarray(8)).toEqual(pattern(3001));
  });

  test("a forwarded port answers each client", async () => {
    const { nat, host, exchange } = testNetwork();
    const forwarded = await nat.forward({ protocol: "udp", hostPort: 0, guestPort: 53 });
    for (const port of [1, 2]) host.udpSockets[0].receive(Buffer.from("?"), { address: "127.0.0.1", port });
    const [, , , second] = await exchange(packet(1, GATEWAY, []));
    expect(second).toMatchObject({ from: GATEWAY, to: GUEST, port: 53 });
    await exchange(udp(GATEWAY, second.fromPort, "!", { fromPort: 53 }));
    expect(host.destinations).toEqual([{ address: "127.0.0.1", port: 2, data: Buffer.from("!") }]);
    forwarded.close();
    expect([forwarded.hostPort, host.udpSockets[0].closed]).toEqual([5555, true]);
  });
});

describe("DHCP", () => {
  async function ask(options, clientAddress = "0.0.0.0") {
    const request = join(
      [1, 1, 6, 0, 1, 2, 3, 4, 0, 0, 0, 0],
      ip(clientAddress),
      Buffer.alloc(220),
      [99, 130, 83, 99],
      options,
      [255],
    );
    const [reply] = await testNetwork().exchange(
      udp("255.255.255.255", 67, request, { from: clientAddress, fromPort: 68 }),
    );
    return (
      reply && [reply.data[240] === 53 ? reply.data[242] : "bootp", reply.data.subarray(16, 20).join("."), reply.to]
    );
  }

  test.each([
    ["an offer", [0, 0, 53, 1, 1], undefined, [2, GUEST, "255.255.255.255"]],
    ["a renewal", [53, 1, 3], GUEST, [5, GUEST, GUEST]],
    ["another network's lease", [53, 1, 3, 50, 4, 192, 168, 1, 5], undefined, [6, "0.0.0.0", "255.255.255.255"]],
    ["another server's offer", [53, 1, 3, 54, 4, 10, 0, 2, 9], undefined, undefined],
    ["only the settings", [53, 1, 8], GUEST, [5, "0.0.0.0", GUEST]],
    ["a release", [53, 1, 7], GUEST, undefined],
    ["BOOTP", [], undefined, ["bootp", GUEST, "255.255.255.255"]],
  ])("%s", async (_, options, clientAddress, expected) => expect(await ask(options, clientAddress)).toEqual(expected));
});

test("a rule is read in any letter case, and a wrong one is named", () => {
  expect(parseForwardRule("2222:22")).toEqual({
    protocol: "tcp",
    hostAddress: "127.0.0.1",
    hostPort: 2222,
    guestPort: 22,
  });
  expect(parseForwardRule(" 0.0.0.0:0:53/UDP\r")).toMatchObject({
    protocol: "udp",
    hostAddress: "0.0.0.0",
    hostPort: 0,
  });
  expect(() => parseForwardRule("22")).toThrow('such as 2222:22, not "22".');
  expect(() => parseForwardRule("70000:22")).toThrow(
    "host port of a forwarded port must be from 0 to 65535, not 70000",
  );
  expect(() => parseForwardRule("1:0")).toThrow("guest port");
  expect(() => parseForwardRule("name.test:1:2")).toThrow("must be IPv4");
});
