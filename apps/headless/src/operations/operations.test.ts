import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { hasTools, runApp, runProcess, startApp, temporaryDirectory } from "../../../../test/support/index.js";

const hasParser = hasTools({ "/usr/lib/python3/dist-packages/prometheus_client": "python3-prometheus-client" });
const PARSE = `
import json, sys
from prometheus_client.parser import text_string_to_metric_families as parse
print(json.dumps({s.name + "".join(s.labels.values()): [f.type, s.value] for f in parse(sys.stdin.read()) for s in f.samples}))`;

test.skipIf(!hasParser)("the endpoints and the log follow a machine", { timeout: 120_000 }, async () => {
  const folder = temporaryDirectory();
  const [log, control, state] = ["vm.log", "control", "vm.sav"].map((name) => join(folder, name));
  const flags = ["--guest", "demo", "--log", log, "--control", control, "--state", state, "--metrics-port", "0"];
  const guest = await startApp("vm-headless", flags);
  const [origin] = await guest.waitFor(/http:\/\/127\.0\.0\.1:\d+(?=\/health)/, "stderr");
  await guest.waitFor(/\w/);
  expect(await (await fetch(`${origin}/health`)).json()).toEqual({ state: "running" });
  expect((await fetch(`${origin}/other`)).status).toBe(404);
  expect((await fetch(`${origin}/health`, { method: "POST" })).status).toBe(405);

  await runApp("vm-manage", ["controlvm", control, "pause"]);
  const input = await (await fetch(`${origin}/metrics`)).text();
  const samples = JSON.parse((await runProcess("/usr/bin/python3", ["-c", PARSE], { input })).stdout);
  expect(samples).toMatchObject({
    vm_statepaused: ["gauge", 1],
    vm_staterunning: ["gauge", 0],
    vm_processors: ["gauge", 1],
    vm_instructions_total: ["counter", expect.toSatisfy((count) => count > 0)],
  });

  const taken = await runApp("vm-headless", [
    "--guest",
    "demo",
    "--log",
    `${log}2`,
    "--metrics-port",
    origin.split(":")[2],
  ]);
  expect(taken).toMatchObject({ status: 1, stderr: expect.stringMatching(/^vm-headless: Cannot serve metrics.*\n$/) });
  expect(readFileSync(`${log}2`, "utf8")).toMatch(/Z Cannot serve metrics.*\n.*Z Exit status 1\.\n$/);

  expect((await guest.stop("SIGTERM")).status).toBe(0);
  const text = readFileSync(log, "utf8");
  expect(text).toMatch(/^(\d{4}-\d\d-\d\dT[\d:.]+Z .+\n)+$/);
  expect(text).toMatch(/Booting[^]*Serving http[^]*Paused[^]*SIGTERM[^]*was saved[^]*Exit status 0/);
});

test.each([
  [["--metrics-port", "70000"], "from 0 to 65535"],
  [["--metrics-address", "127.0.0.1"], "without --metrics-port"],
  [["--log", "/"], "it is a folder"],
])("%j is refused", { timeout: 60_000 }, async (flags, reason) => {
  const result = await runApp("vm-headless", ["--guest", "demo", ...flags]);
  expect(result).toMatchObject({ status: 1, stderr: expect.stringContaining(reason) });
});
