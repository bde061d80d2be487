// Debian's Linux in vm-headless, with a shell to type at and the control socket.
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { connect } from "node:net";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { fileURLToPath } from "node:url";
import { hasTools, startApp, temporaryDirectory } from "../../../test/support/index.js";

export const PATIENCE = { timeout: 120_000, interval: 200 };

export const hasCompiler = () =>
  hasTools({ gcc: "gcc", "/usr/include/stdio.h": "libc6-dev", "/usr/include/linux/vboxguest.h": "linux-libc-dev" });

/** @returns A folder that holds the program `tool`. */
export function buildGuestTool() {
  const folder = temporaryDirectory();
  execFileSync("gcc", ["-static", "-o", join(folder, "tool"), fileURLToPath(new URL("guest-tool.c", import.meta.url))]);
  return folder;
}

export async function startGuest(flags, { env = {}, isResumed = false } = {}) {
  const socket = join(temporaryDirectory(), "control");
  const vm = await startApp("vm-headless", ["--guest", "linux", "--control", socket, ...flags], { env });

  /** Runs a line of shell, and gives its output. */
  async function run(line) {
    vm.write(`${line}\n`);
    return (await vm.waitFor(/<<\r\n([^]*?)>>\r\n/))[1].replaceAll("\r\n", "\n").trim();
  }

  async function control(command, parameters) {
    const connection = connect(socket);
    await once(connection, "connect");
    connection.write(`${JSON.stringify({ command, parameters })}\n`);
    const { result, error } = JSON.parse((await text(connection)).trim().split("\n").at(-1));
    if (error) throw new Error(error);
    return result;
  }

  if (!isResumed) {
    await vm.waitFor("# ");
    vm.write(
      `stty -echo; dmesg -n 1; exec sh -c 'while read -r line; do echo "<<"; eval "$line" 2>&1; echo ">>"; done'\n`,
    );
  }
  await run("true");
  return { vm, run, control };
}
