import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { ACK, GATEWAY, ip, join, mockStream, REMOTE, SYN, tcp, testNetwork, u16, udp } from "../test/support.js";
import { checkNatSettings, natAddresses, NatError } from "./index.js";
import { mappedAddress } from "./services/host-mappings.js";

const query = (name, type = 1) =>
  join([0x12, 0x34, 1, 0, 0, 1, 0, 0, 0, 0, 0, 0], ...name.split(".").flatMap((label) => [[label.length], label]), [
    0,
    ...u16(type),
    0,
    1,
  ]);

async function offerOf(options) {
  const discover = join([1, 1, 6, 0], Buffer.alloc(232), [99, 130, 83, 99, 53, 1, 1, 255]);
  const [{ data }] = await testNetwork(options).exchange(udp("255.255.255.255", 67, discover, { from: "0.0.0.0" }));
  const found = { guest: data.subarray(16, 20).join("."), bootServer: data.subarray(20, 24).join(".") };
  for (let at = 240; data[at] !== 255; at += 2 + data[at + 1]) {
    const name = { 1: "netmask", 3: "gateway", 6: "nameServers" }[data[at]];
    if (name) found[name] = data.subarray(at + 2, at + 2 + data[at + 1]).join(".");
  }
  return found;
}

describe("the network's address", () => {
  test("moves everything that DHCP names", async () => {
    expect(await offerOf({ network: "192.168/16" })).toEqual({
      ...{ guest: "192.168.0.15", gateway: "192.168.0.2", netmask: "255.255.0.0" },
      ...{ nameServers: "192.168.0.3", bootServer: "192.168.0.4" },
    });
    expect(await offerOf({ bootServer: REMOTE })).toMatchObject({ bootServer: REMOTE });
    expect(natAddresses(" 172.16.5.77/27 ")).toMatchObject({ guest: "172.16.5.79", prefixLength: 27 });
  });

  test("decides what reaches a socket", async () => {
    const { exchange, host } = testNetwork({ network: "192.168/16", hostLoopback: true });
    const from = "192.168.200.9";
    for (const to of ["192.168.0.2", "192.168.7.7", "192.168.255.255", "10.0.2.2"])
      await exchange(udp(to, 9, "", { from }));
    await exchange(udp(REMOTE, 9, "", { from: "10.0.2.15" }));
    expect(host.destinations.map(({ address }) => address)).toEqual(["127.0.0.1", "10.0.2.2"]);
  });

  test("is refused or has room for the guest, whatever is typed", () => {
    const run = (text) => {
      try {
        const { guest, gateway } = natAddresses(text);
        expect([ip(guest)[3] - ip(gateway)[3], ip(guest)[0] % 127 !== 0 && ip(guest)[0] < 224]).toEqual([13, true]);
      } catch (error) {
        expect(error).toBeInstanceOf(NatError);
      }
    };
    fc.assert(fc.property(fc.stringMatching(/^\d{0,3}(\.\d{0,3}){0,4}\/\d{0,2}$/), run), { seed: 1, numRuns: 500 });
  });
});

test.each([
  [{ network: "10.0.2.0" }, 'such as 192.168/16, not "10.0.2.0"'],
  [{ network: "10.0.2.0/28" }, "8 to 27 bits"],
  [{ network: "127/8" }, "ordinary addresses"],
  [{ bindAddress: "eth0" }, 'bind address must be an IPv4 address, not "eth0"'],
  [{ bootServer: "10.0.2" }, "boot server must be"],
  [{ dns: "on" }, "resolver, proxy or direct"],
  [{ dns: "proxy", nameServers: ["::1"] }, "IPv4 ADDRESS[:PORT]"],
  [{ nameServers: [REMOTE] }, "must be proxy or direct"],
  [{ hostMappings: [{ pattern: "a", address: "b" }] }, "The address of a must be"],
])("%j is refused", (settings, message) => expect(() => checkNatSettings(settings)).toThrow(message));

test("a forwarded port may lead to another address of the guest, but not out of its network", async () => {
  const { nat, host, wait } = testNetwork();
  await expect(nat.forward({ hostPort: 1, guestPort: 2, guestAddress: REMOTE })).rejects.toThrow("such as 10.0.2.15");
  await nat.forward({ hostPort: 1, guestPort: 2, guestAddress: "10.0.2.99" });
  host.listeners[0].accept(mockStream());
  expect(await wait()).toMatchObject([{ arp: 1, to: "10.0.2.99" }]);
});

test("the boot server answers TFTP from its own address", async () => {
  const { exchange } = testNetwork({ tftpFiles: async () => undefined });
  expect(await exchange(udp("10.0.2.4", 69, join([0, 1], "a\0octet\0")))).toMatchObject([{ from: "10.0.2.4" }]);
});

test("UDP leaves from the bind address", async () => {
  const { exchange, host } = testNetwork({ bindAddress: "192.0.2.7", hostLoopback: true });
  await exchange(udp(REMOTE, 9, ""), udp(GATEWAY, 9, ""));
  expect(host.udpSockets.map(({ at }) => at.address)).toEqual(["192.0.2.7"]);
});

describe("the DNS proxy", () => {
  const settings = { dns: "proxy", hostNameServers: () => ["2001:db8::1", "192.0.2.1", "192.0.2.2:5353"] };
  const [question, answer] = [query("a.test", 6), join([0x12, 0x34, 0x81, 0x80], "anything")];

  test("goes on to the next server, and hears only that one", async () => {
    const { exchange, wait, host } = testNetwork(settings);
    await exchange(udp("10.0.2.3", 53, question));
    await wait(2100);
    await wait();
    expect(host.destinations).toEqual([
      { address: "192.0.2.1", port: 53, data: question },
      { address: "192.0.2.2", port: 5353, data: question },
    ]);
    const { receive } = host.udpSockets[1];
    receive(join([0x12, 0x34], "forged"), { address: "192.0.2.2", port: 53 });
    receive(join([0x12, 0x35], "stale"), { address: "192.0.2.2", port: 5353 });
    receive(answer, { address: "192.0.2.2", port: 5353 });
    expect(await wait()).toMatchObject([{ from: "10.0.2.3", data: answer }]);
    expect(host.udpSockets.map(({ closed }) => closed)).toEqual([true, true]);
  });

  test("reports a failure without servers, and lets go of its sockets at the end", async () => {
    const [{ data }] = await testNetwork({ dns: "proxy" }).exchange(udp("10.0.2.3", 53, question));
    expect(data.readUInt16BE(2)).toBe(0x8182);
    const { exchange, wait, host, nat } = testNetwork(settings);
    await exchange(udp("10.0.2.3", 53, question));
    nat.close();
    await wait();
    expect(host.udpSockets.map(({ closed }) => closed)).toEqual([true]);
  });

  test("passes TCP on as TCP", async () => {
    const { exchange, host } = testNetwork(settings);
    host.connect = async () => mockStream(Buffer.from(u16(answer.length)), answer);
    const [{ sequence }] = await exchange(tcp("10.0.2.3", 53, { flags: SYN }));
    const data = join(u16(question.length), question);
    const replies = await exchange(tcp("10.0.2.3", 53, { flags: ACK, sequence: 1, ack: sequence + 1, data }));
    expect(join(...replies.map((reply) => reply.data))).toEqual(join(u16(answer.length), answer));
    expect([join(...host.streams[0].written), host.streams[0].closed]).toEqual([data, "orderly"]);
  });

  test.each([
    [["192.0.2.1", "127.0.0.53", "192.0.2.2:5353", "192.0.2.3"], [], "192.0.2.1.192.0.2.3"],
    [["127.0.0.53"], [], "10.0.2.3"],
    [["192.0.2.1"], [{ pattern: "a", address: REMOTE }], "10.0.2.3"],
  ])("is passed by in direct mode if the guest can reach %j", async (nameServers, hostMappings, offered) => {
    expect((await offerOf({ dns: "direct", nameServers, hostMappings })).nameServers).toBe(offered);
  });
});

describe("host mappings", () => {
  test.each(["resolver", "proxy"])("answer before the %s, and hide a name's other records", async (dns) => {
    const hostMappings = [{ pattern: "*.blocked-site.*|*.fb.org", address: "127.0.0.1" }];
    const { exchange, host } = testNetwork({ dns, hostMappings, resolve: () => Promise.reject(new Error()) });
    const [a, mx] = await exchange(...[1, 15].map((type) => udp("10.0.2.3", 53, query("WWW.Blocked-Site.info", type))));
    expect([a.data.subarray(-4).join("."), mx.data.readUInt16BE(2), mx.data.readUInt16BE(6)]).toEqual([
      "127.0.0.1",
      0x8180,
      0,
    ]);
    expect(host.destinations).toEqual([]);
  });

  test("match as a regular expression would", () => {
    const run = (pattern, name) => {
      const expression = new RegExp(`^(${pattern.replaceAll("?", ".").replaceAll("*", ".*")})$`);
      expect(mappedAddress([{ pattern, address: REMOTE }], name) === REMOTE).toBe(expression.test(name));
    };
    const property = fc.property(fc.stringMatching(/^[ab*?|]{0,6}$/), fc.stringMatching(/^[ab]{0,6}$/), run);
    fc.assert(property, { seed: 1, numRuns: 2000 });
  });
});
