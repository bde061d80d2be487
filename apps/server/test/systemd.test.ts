import { readdirSync, writeFileSync } from "node:fs";
import { userInfo } from "node:os";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { appCommand, hasTools, runProcess, startProcess, temporaryDirectory } from "../../../test/support/index.js";

const FOLDER = join(import.meta.dirname, "../systemd");

async function startService(name, variables) {
  const bin = temporaryDirectory();
  const [node, script] = await appCommand(`vm-${name}`);
  writeFileSync(join(bin, `vm-${name}`), `#!/bin/sh\nexec '${node}' '${script}' "$@"\n`, { mode: 0o755 });
  const env = { ...variables, PATH: `${bin}:${process.env.PATH}`, VBOX_USER_HOME: temporaryDirectory() };
  return startProcess(join(FOLDER, "vm-service"), [name], { env });
}

describe.skipIf(!hasTools({ "systemd-analyze": "systemd" }))("systemd", () => {
  test("finds no fault in the units", async () => {
    const units = readdirSync(FOLDER).filter((name) => name.endsWith(".service"));
    expect(units).toHaveLength(4);
    const result = await runProcess("systemd-analyze", ["verify", ...units.map((name) => join(FOLDER, name))]);
    expect(result).toMatchObject({ status: 0, stderr: expect.not.stringContaining("vm-") });
  });

  test("the web service starts as its variables say", async () => {
    const variables = { VBOXWEB_USER: userInfo().username, VBOXWEB_PORT: "0", VBOXWEB_AUTH_LIBRARY: "null" };
    const service = await startService("websrv", { ...variables, VBOXWEB_TIMEOUT: "9", VBOXWEB_CHECK_INTERVAL: "1" });
    await service.waitFor(/Listening on http:\/\/127.0.0.1:(?!18083)\d+\/ .* null/, "stderr");
    expect((await service.stop("SIGTERM")).status).toBe(0);
  });

  test("the watchdog takes the new names before the old", async () => {
    const service = await startService("watchdog", {
      VBOXBALLOONCTRL_USER: userInfo().username,
      VBOXBALLOONCTRL_INTERVAL: "777",
      VBOXBALLOONCTRL_INCREMENT: "1",
      VBOXWATCHDOG_BALLOON_INCREMENT: "33",
    });
    await service.waitFor(/"balloonInc":33,.*"balloonInterval":777/, "stderr");
    expect((await service.stop("SIGTERM")).status).toBe(0);
  });
});
