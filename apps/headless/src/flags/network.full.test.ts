import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { hasLinuxGuests, runApp, startApp, temporaryDirectory } from "../../../../test/support/index.js";

const timeout = 900_000;

// This guest resumes from its cached boot, so its card has also been through a saved state.
test.skipIf(!(await hasLinuxGuests()))("a port leads to a guest that never asked DHCP", { timeout }, async () => {
  const server = createServer((socket) => socket.end("from the host's loopback")).listen(0, "127.0.0.1");
  onTestFinished(() => void server.close());
  await once(server, "listening");
  const command = `
    nc -l -p 7 -e tr a-z A-Z &
    until netstat -ltn | grep -q :7; do sleep 0.1; done
    echo listening; wait
    nc 10.0.2.2 ${server.address().port} 2>&1`;
  const vm = await startApp("vm-headless", ["--forward", "0:7", "--run", command]);
  await vm.waitFor("listening");
  const [, port] = await vm.waitFor(/Forwarding 127\.0\.0\.1:(\d+) to the guest's port 7/, "stderr");
  expect((await connect(Number(port), "127.0.0.1").end("hello").toArray()).join("")).toBe("HELLO");
  expect((await vm.exited).stdout).toContain("Connection refused");
});

test("a wrong rule, and a port that is taken, each get one line", { timeout }, async () => {
  const server = createServer().listen(0, "127.0.0.1");
  onTestFinished(() => void server.close());
  await once(server, "listening");
  const config = join(temporaryDirectory(), "machine.json");
  writeFileSync(config, JSON.stringify({ forward: ["0:1", `${server.address().port}:22`] }));

  for (const [flags, message] of [
    [["--forward", "22"], /^.*such as 2222:22, not "22"\.\n$/],
    [["--forward", "1:2", "--nic", "none"], /^.*--forward needs --nic nat\.\n$/],
    [["--config", config], /Cannot forward TCP port \d+ of 127\.0\.0\.1: it is in use\.\n$/],
  ]) {
    const result = await runApp("vm-headless", ["--guest", "demo", ...flags]);
    expect(result).toMatchObject({ status: 1, stderr: expect.stringMatching(message) });
  }
});
