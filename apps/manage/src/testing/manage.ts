import { readdirSync } from "node:fs";
import { join } from "node:path";
import { format } from "node:util";
import { openVirtualBox } from "@vm/main/node";
import { expect, vi } from "vitest";
import { appCommand, runApp, runProcess, temporaryDirectory } from "../../../../test/support/index.js";
import { runCommandLine } from "../command-line.js";

/** The lines of `--machinereadable`, with their quotes and escapes undone. */
export function parseMachineReadable(text) {
  const unquote = (word) => (word.startsWith('"') ? JSON.parse(word) : word);
  const pairs = [...text.matchAll(/^("(?:[^"\\]|\\.)*"|[^=]+)=(.*)$/gm)];
  return Object.fromEntries(pairs.map(([, key, value]) => [unquote(key), unquote(value)]));
}

function withChecks(folder, run) {
  async function ok(...words) {
    const { status, stdout, stderr } = await run(...words);
    expect(status, format(words, stdout, stderr)).toBe(0);
    return stdout;
  }
  const info = async (name) => parseMachineReadable(await ok("showvminfo", name, "--machinereadable"));
  const path = (...segments) => join(folder, ...segments);
  const files = (below = "") => readdirSync(path(below), { recursive: true }).sort();
  return { run, ok, info, path, files };
}

/** An empty registry, and vm-manage within this process, which is far quicker than one process for each command. */
export async function manageInProcess() {
  const folder = temporaryDirectory();
  const vbox = openVirtualBox({ homeFolder: join(folder, "settings") });
  await vbox.setSystemProperties({ defaultMachineFolder: join(folder, "machines") });
  async function run(...words) {
    const output = { stdout: "", stderr: "" };
    const spies = ["stdout", "stderr"].map((name) =>
      vi.spyOn(process[name], "write").mockImplementation((text) => !!(output[name] += text)),
    );
    try {
      return { status: await runCommandLine(words, vbox), ...output };
    } finally {
      for (const spy of spies) spy.mockRestore();
    }
  }
  return { vbox, ...withChecks(folder, run) };
}

/** A new user's home, in which `vm-manage aliases` has put VirtualBox's commands on the PATH. */
export async function manageOnPath() {
  const folder = temporaryDirectory();
  const env = {
    HOME: folder,
    VBOX_USER_HOME: join(folder, "settings"),
    PATH: `${join(folder, ".local/bin")}:${process.env.PATH}`,
    VM_HEADLESS: (await appCommand("vm-headless"))[1],
    VM_CACHE_DIRECTORY:
      process.env.VM_CACHE_DIRECTORY ?? join(process.env.XDG_CACHE_HOME ?? join(process.env.HOME, ".cache"), "vm"),
  };
  const options = { cwd: folder, env };
  expect(await runApp("vm-manage", ["aliases"], options)).toMatchObject({ status: 0, stderr: "" });
  const manage = withChecks(folder, (...words) => runProcess("VBoxManage", words, options));
  /** Machines run in the background, so they outlive a test that fails. */
  async function stopAll() {
    for (const { accessible, sessionPid } of openVirtualBox({ homeFolder: env.VBOX_USER_HOME }).machines) {
      if (accessible && sessionPid) process.kill(sessionPid, "SIGKILL");
    }
  }
  return { ...manage, options, stopAll };
}
