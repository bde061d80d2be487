import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test, vi } from "vitest";
import { hasTools, runApp, startApp } from "../../../test/support/index.js";
import { withConsole } from "../src/machines.js";
import { createMachines, TOOLS } from "./machines.js";

const KEY = "VBoxInternal2/Watchdog";

describe.skipIf(!hasTools(TOOLS))("vm-watchdog", () => {
  test("inflates a balloon, and responds to each isolation in its groups", async () => {
    const { vbox, folder, states, env } = await createMachines({
      a: { groups: ["/web/front"] },
      b: { groups: ["/website"] },
    });
    const [a, b] = ["a", "b"].map((name) => vbox.findMachine(name));
    await a.launchVMProcess();
    const direct = await startApp("vm-headless", ["--startvm", "b"], { env });
    await vi.waitUntil(() => b.state === "Running", { timeout: 120_000, interval: 500 });

    await vbox.setExtraData(`${KEY}/APIMonitor/IsolationResponse`, "explode");
    expect(await runApp("vm-watchdog", [], { env })).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('IsolationResponse is "explode". Give one of none,'),
    });
    await vbox.setExtraData(`${KEY}/APIMonitor/IsolationResponse`, "Pause");
    await vbox.setExtraData(`${KEY}/APIMonitor/IsolationTimeoutMS`, "9999999");
    await vbox.setExtraData(`${KEY}/BalloonCtrl/BalloonLowerLimitMB`, "64");
    await a.setExtraData(`${KEY}/BalloonCtrl/BalloonSizeMax`, "24");
    const flags = ["--balloon-lower-limit", "8", "--apimon-groups=web,db", "--logfile", join(folder, "log")];
    const watchdog = await startApp("vm-watchdog", flags, { env });
    await watchdog.waitFor('"a" goes to 24 MiB. The guest has 40 MiB free.', "stderr");
    const targetOf = async (machine) =>
      (await withConsole(machine, (console) => console.send("gueststatus"))).balloonTargetMib;
    expect([await targetOf(a), await targetOf(b)]).toEqual([24, 0]);

    await vbox.setExtraData(`${KEY}/APIMonitor/IsolationTimeoutMS`, "500");
    await watchdog.waitFor('"a" was paused', "stderr");
    expect(states()).toEqual({ a: "Paused", b: "Running" });
    await a.setExtraData(`${KEY}/APIMonitor/IsolationResponse`, "save");
    await vbox.setExtraData("Watchdog/APIMonitor/Heartbeat", "1");
    await watchdog.waitFor(/heartbeat is back[^]*"a" was saved/, "stderr");
    expect(states()).toEqual({ a: "Saved", b: "Running" });

    const { status, stderr } = await watchdog.stop("SIGTERM");
    expect([status, readFileSync(join(folder, "log"), "utf8")]).toEqual([0, stderr]);
    await direct.stop("SIGTERM");
    expect(readFileSync(join(b.logFolder, "VBox.log"), "utf8")).toMatch(/Z The machine is "b"[^]*SIGTERM[^]*was saved/);
  });
});
