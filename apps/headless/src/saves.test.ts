import { existsSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { runApp, startApp, temporaryDirectory } from "../../../test/support/index.js";

const DEMO = ["--guest", "demo", "--memory", "4"];

test("a guest goes through SIGTERM, a checkpoint, a teleport and savestate, with its half-typed line", async () => {
  const cwd = temporaryDirectory();
  const start = (...args) => startApp("vm-headless", args, { cwd });
  const control = (...args) => runApp("vm-manage", ["controlvm", ...args], { cwd });
  const type = (guest, text) => (guest.write(text), guest.waitFor(text));
  const succeeds = (result) => expect(result).resolves.toMatchObject({ status: 0, stderr: "" });

  const first = await start(...DEMO, "--state", "a.sav");
  await first.waitFor("demo> ");
  await type(first, "pr");
  await succeeds(first.stop("SIGTERM"));

  writeFileSync(join(cwd, "plain.txt"), "secret");
  writeFileSync(join(cwd, "notepad.txt"), "\ufeffsecret\r\n", "utf16le");
  const source = await start(...DEMO, "--state", "a.sav", "--control", "a.sock");
  const target = await start(
    "--teleporter-port",
    "0",
    "--teleporter-password-file",
    "notepad.txt",
    "--control",
    "b.sock",
  );
  const [, port] = await target.waitFor(/127.0.0.1 port (\d+)\./, "stderr");
  await type(source, "im");
  expect(statSync(join(cwd, "a.sock")).mode & 0o777).toBe(0o600);
  await succeeds(control("a.sock", "checkpoint", "c.sav"));
  await succeeds(control("a.sock", "teleport", "--host", "127.0.0.1", "--port", port, "--passwordfile", "plain.txt"));
  await succeeds(source.exited);
  expect(["a.sav", "a.sav.old", "a.sock"].map((name) => existsSync(join(cwd, name)))).toEqual([false, true, false]);

  await type(target, "e");
  expect(await control("b.sock", "savestate")).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("Give savestate a file"),
  });
  await succeeds(control("b.sock", "savestate", "b.sav"));
  expect((await target.exited).status).toBe(0);

  const checkpoint = readFileSync(join(cwd, "c.sav"));
  for (const [flag, file, input] of [
    ["--state", "b.sav", "s\nexit\n"],
    ["--restore", "c.sav", "es\nexit\n"],
  ]) {
    expect((await runApp("vm-headless", [flag, file], { cwd, input })).stdout).toContain("78498 primes");
  }
  expect([existsSync(join(cwd, "b.sav.old")), readFileSync(join(cwd, "c.sav"))]).toEqual([true, checkpoint]);
});

test.each([
  [["--restore", "absent.sav"], 'Cannot read the saved state "absent.sav": it does not exist.'],
  [["--state", "notes.txt"], 'Cannot resume "notes.txt": '],
  [[...DEMO, "--state", "absent/a.sav"], 'Cannot save to "absent/a.sav": no such file or folder.'],
  [[...DEMO, "--control", "notes.txt"], "a file of that name exists"],
])("%j is refused in one line", async (args, problem) => {
  const cwd = temporaryDirectory();
  writeFileSync(join(cwd, "notes.txt"), "notes");
  const { status, stderr } = await runApp("vm-headless", args, { cwd });
  expect([status, stderr.split("\n")]).toEqual([1, [expect.stringContaining(problem), ""]]);
  expect(readFileSync(join(cwd, "notes.txt"), "utf8")).toBe("notes");
});
