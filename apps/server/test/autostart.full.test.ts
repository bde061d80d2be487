import { execFileSync } from "node:child_process";
import { chmodSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { userInfo } from "node:os";
import { dirname, join } from "node:path";
import { describe, expect, test } from "vitest";
import { appCommand, hasTools, repositoryRoot, runApp, temporaryDirectory } from "../../../test/support/index.js";
import { createMachines, TOOLS } from "./machines.js";

const autostart = (enabled, autostopType, delay = 0) => ({ autostart: { enabled, delay, autostopType } });
const NOBODY = 65534;

describe.skipIf(!hasTools(TOOLS))("vm-autostart", () => {
  test("the README's example starts machines by the policy, and stops each in its own way", async () => {
    const { vbox, folder, states, env } = await createMachines({
      web: {},
      off: autostart(true, "PowerOff", 1),
      deaf: autostart(true, "AcpiShutdown"),
      manual: autostart(false, "SaveState"),
    });
    const run = (name, ...args) => runApp(name, args, { env, cwd: folder });
    const readme = readFileSync(join(import.meta.dirname, "../README.md"), "utf8");
    const [enable, start, stop] = readme.match(/^vm-(manage|autostart) .*/gm).map((line) => line.split(" "));
    await run(...enable);

    writeFileSync(join(folder, "autostart.cfg"), "default_policy = deny");
    expect(await run(...start)).toMatchObject({ status: 1, stderr: expect.stringContaining("does not allow") });
    writeFileSync(join(folder, "autostart.cfg"), `${userInfo().username} = { allow = true startup_delay = 1 }`);
    expect((await run(...start, "--database", folder)).stderr).toContain("setproperty autostartdbpath");
    expect(states().web).toBe("PoweredOff");

    expect(await run(...start)).toMatchObject({ status: 0 });
    expect(states()).toEqual({ web: "Running", off: "Running", deaf: "Running", manual: "PoweredOff" });
    expect((await run(...start)).stderr).toContain('"web" already runs');
    expect(await run(...stop, "--acpi-timeout", "1")).toMatchObject({ status: 0 });
    expect(states()).toEqual({ web: "Saved", off: "PoweredOff", deaf: "Saved", manual: "PoweredOff" });
    const log = readFileSync(join(vbox.findMachine("web").logFolder, "VBox.log"), "utf8");
    expect(log).toMatch(/^(\S+Z .+\n)+$/);
    expect(log).toMatch(/The machine is "web"[^]*Booting[^]*was saved/);
  });

  const isOpenToOthers = (path) => path === "/" || (statSync(path).mode & 1 && isOpenToOthers(dirname(path)));
  const canBeNobody = process.getuid?.() === 0 && [repositoryRoot, process.execPath].every(isOpenToOthers);

  test.skipIf(!canBeNobody)("root runs a user's machines as that user", async () => {
    const { vbox, folder, states, env } = await createMachines({ web: autostart(true, "SaveState") });
    const [database, tools] = [temporaryDirectory(), temporaryDirectory()];
    await vbox.setSystemProperties({ autostartDatabasePath: database });
    writeFileSync(join(tools, "getent"), `#!/bin/sh\necho nobody:x:${NOBODY}:${NOBODY}::${folder}:`, { mode: 0o755 });
    writeFileSync(join(tools, "policy"), "nobody = { allow = true }");
    const scripts = [env.VM_HEADLESS, (await appCommand("vm-autostart"))[1]];
    for (const path of [tools, dirname(tools), ...scripts.map(dirname)]) chmodSync(path, 0o755);
    chmodSync(database, 0o1777);
    execFileSync("chown", ["-R", `${NOBODY}:${NOBODY}`, folder]);
    const variables = { VBOXAUTOSTART_DB: database, VBOXAUTOSTART_CONFIG: join(tools, "policy") };
    const options = { env: { ...env, ...variables, PATH: `${tools}:${process.env.PATH}` } };

    expect((await runApp("vm-autostart", ["--start", "--all-users"], options)).stderr).toContain('"web" was started');
    expect(statSync(`/proc/${vbox.findMachine("web").sessionPid}`).uid).toBe(NOBODY);
    expect(await runApp("vm-autostart", ["--stop", "--all-users"], options)).toMatchObject({ status: 0 });
    expect(states()).toEqual({ web: "Saved" });
  });
});
