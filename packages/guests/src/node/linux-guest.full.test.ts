import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { describe, expect, test } from "vitest";
import * as support from "../../../../test/support/index.js";
import { GuestCommand, type GuestCommandStep, type InitrdEntry } from "../index.js";
import { recipes } from "../linux/recipes.js";
import type { LinuxGuestName } from "./index.js";

async function boot(name: LinuxGuestName, additions: { job?: string; files?: InitrdEntry[] } = {}) {
  const guest = await support.referenceGuest(name, additions);
  return support.startProcess(support.qemu, support.qemuArguments({ ...guest, append: "console=ttyS0 quiet" }));
}

async function run(guest: support.RunningProcess, command: GuestCommand, input: Uint8Array, atPrompt = false) {
  const streams = { stdout: [] as Uint8Array[], stderr: [] as Uint8Array[] };
  let status: number | undefined;
  function apply({ events, output }: GuestCommandStep) {
    for (const bytes of output) guest.write(bytes);
    for (const event of events) {
      if ("bytes" in event) streams[event.kind].push(event.bytes);
      if (event.kind === "exit") status = event.status;
    }
  }
  guest.child.stdout.on("data", (bytes) => apply(command.receive(bytes)));
  if (atPrompt) apply(command.start());
  apply(command.writeInput(input));
  apply(command.endInput());
  await guest.exited;
  return { status, stdout: Buffer.concat(streams.stdout), stderr: Buffer.concat(streams.stderr) };
}

const available = support.hasQemu() && (await support.hasLinuxGuests()) && (await support.hasLinuxGuests("linux32"));

describe.skipIf(!available)("on QEMU", () => {
  test("a command's input, output, errors and status are exact", async () => {
    const input = createHash("shake256", { outputLength: 100_000 }).digest();
    const command = new GuestCommand(`echo noise >/dev/console; tee /dev/stderr; printf '%s' "é\t'\n"; exit 42`);
    const { status, stdout, stderr } = await run(await boot("linux64"), command, input);
    expect(status).toBe(42);
    expect(stdout.equals(Buffer.concat([input, Buffer.from("é\t'\n")]))).toBe(true);
    expect(stderr.equals(input)).toBe(true);
  });

  test.skipIf(!support.hasTools({ "/usr/bin/xz": "xz-utils" }))(
    "the shell has job control, and then runs piped commands, modules and a program of the host",
    async () => {
      const guest = await boot("linux64", { files: support.hostPrograms("/usr/bin/xz") });
      await guest.waitFor("root@vm:~# ");
      guest.write("sh -c 'echo $((6 * 7)); exec sleep 1000'\n");
      await guest.waitFor("42");
      guest.write("\x1a");
      await guest.waitFor(/Stopped[^]*# /);
      guest.write("kill -9 %1; sh -c 'echo $((7 * 7)); exec sleep 1000'\n");
      await guest.waitFor("49");
      guest.write("\x03");
      await guest.waitFor("root@vm:~# ");
      guest.write("half a line");

      // These three need a Xen host, VirtualBox's device and AMD's virtualisation.
      const modules = recipes.linux64.modules.filter((name) => !/xen|vbox|kvm/.test(name));
      const script = `modprobe -a ${modules.join(" ")}\naplay --version | cut -c1-14\n/usr/bin/xz --version\npoweroff -f\necho on\n`;
      const { status, stdout, stderr } = await run(guest, new GuestCommand(), Buffer.from(script), true);
      expect(`${stderr}`).toBe("");
      expect(`${stdout}`).toBe(`aplay: version\n${execFileSync("/usr/bin/xz", ["--version"])}`);
      expect(status).toBe(0);
    },
  );

  test("linux32 runs a job", async () => {
    const guest = await boot("linux32", { job: "uname -m; modprobe ata_piix && aplay --version; exit 3" });
    expect((await guest.exited).stdout).toMatch(/GUEST-READY\s+i686\s[^]*aplay: version[^]*GUEST-DONE 3/);
  });
});
