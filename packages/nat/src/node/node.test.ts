import { createSocket } from "node:dgram";
import { once } from "node:events";
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { repositoryRoot, runProcess, temporaryDirectory } from "../../../../test/support/index.js";
import { testNetwork } from "../../test/support.js";
import { DnsServer } from "../services/dns.js";
import { createNodeResolver, nodeSockets, openTftpFolder } from "./index.js";

const address = "127.0.0.1";

async function streamPair() {
  let accept;
  const accepted = new Promise((resolve) => (accept = resolve));
  const listener = await nodeSockets.listenTcp({ address, port: 0 }, accept);
  onTestFinished(listener.close);
  return [await nodeSockets.connectTcp({ address, port: listener.port }, new AbortController().signal), await accepted];
}

test("a stream can be written after its peer's end, and closes without an error", async () => {
  const [client, server] = await streamPair();
  client.end();
  expect(await server.read()).toBeUndefined();
  await server.write(Buffer.from("late"));
  server.end();
  server.close("orderly");
  expect([String(await client.read()), await client.read()]).toEqual(["late", undefined]);
  client.close("orderly");
});

test("a reset is an error to the peer", async () => {
  const [client, server] = await streamPair();
  client.close("reset");
  await expect(server.read()).rejects.toThrow("ECONNRESET");
  await expect(server.write(Buffer.from("x"))).rejects.toThrow();
  server.close("reset");
});

test.each(["tcp", "udp"])("a %s port that is taken is named", async (protocol) => {
  const { nat } = testNetwork({ sockets: nodeSockets });
  onTestFinished(() => nat.close());
  const { hostPort } = await nat.forward({ protocol, hostPort: 0, guestPort: 1 });
  await expect(nat.forward({ protocol, hostPort, guestPort: 1 })).rejects.toMatchObject({
    code: "NAT_CANNOT_LISTEN",
    message: `Cannot forward ${protocol.toUpperCase()} port ${hostPort} of 127.0.0.1: it is in use.`,
  });
});

test("every type of record survives our name server and Node.js's client", async () => {
  const records = [
    { type: "A", address: "192.0.2.1" },
    ...["CNAME", "NS", "PTR"].map((type) => ({ type, name: "other.test" })),
    { type: "MX", priority: 5, name: "mail.test" },
    { type: "SRV", priority: 1, weight: 2, port: 3, name: "service.test" },
    { type: "TXT", strings: ["one", "two"] },
  ];
  const zone = { "full.test": records, "empty.test": [] };
  const server = new DnsServer(
    async (name, type) => zone[name]?.filter((record) => record.type === type),
    [],
    undefined,
  );
  const socket = createSocket("udp4", async (query, from) =>
    socket.send(await server.answer(query, "udp"), from.port, address),
  );
  onTestFinished(() => void socket.close());
  await once(socket.bind(0, address), "listening");

  const resolve = createNodeResolver([`${address}:${socket.address().port}`]);
  for (const record of records) expect(await resolve("full.test", record.type)).toEqual([record]);
  expect([await resolve("empty.test", "A"), await resolve("absent.test", "MX")]).toEqual([[], undefined]);
});

test("TFTP serves only regular files within its folder", async () => {
  const outside = temporaryDirectory();
  const folder = join(outside, "root");
  mkdirSync(join(folder, "boot"), { recursive: true });
  writeFileSync(join(folder, "boot/file"), "inside");
  writeFileSync(join(outside, "root-sibling"), "outside");
  symlinkSync("boot/file", join(folder, "alias"));
  symlinkSync("../root-sibling", join(folder, "link"));
  const open = await openTftpFolder(folder);
  for (const name of ["/boot/file", "boot\\file", "alias"]) {
    const file = await open(name);
    expect([file.size, String(Buffer.from(await file.read(2, 100)))]).toEqual([6, "side"]);
    file.close();
  }
  for (const name of [
    "../root-sibling",
    "..\\root-sibling",
    "link",
    join(outside, "root-sibling"),
    "boot",
    "",
    "a\0",
  ]) {
    expect(await open(name)).toBeUndefined();
  }
  await expect(openTftpFolder(join(folder, "alias"))).rejects.toThrow("it is not a folder");
});

test("the README's example runs", async () => {
  const [, example] = /```js\n([^]*?)```/.exec(readFileSync(new URL("../../README.md", import.meta.url), "utf8"));
  const cwd = join(repositoryRoot, "packages/nat");
  const result = await runProcess(
    process.execPath,
    ["--import=tsx", "--conditions=@vm/source", "--input-type=module", "--eval", example],
    { cwd },
  );
  expect(result).toMatchObject({ status: 0, stdout: "The gateway is at 52550a000202\n", stderr: "" });
});
