import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { assembleKernel, ECHO } from "../../../packages/machine/src/test-support.js";
import {
  appCommand,
  hasTools,
  repositoryRoot,
  runApp,
  startApp,
  startProcess,
  temporaryDirectory,
} from "../../../test/support/index.js";
import { flagGroups } from "./flags/index.js";

const headless = (args, options) => runApp("vm-headless", args, options);
const FLOOD = "flood: print 'y'\n jmp flood";

test("--help and the manual name every flag", async () => {
  const { status, stdout } = await headless(["--help"]);
  const docs = join(repositoryRoot, "docs");
  const pages = readdirSync(docs).filter((name) => name.endsWith(".md"));
  const manual = pages.map((name) => readFileSync(join(docs, name), "utf8")).join("\n");
  expect(status).toBe(0);
  for (const { usage, key } of flagGroups.flatMap(({ flags }) => flags)) {
    expect(stdout).toContain(usage);
    expect(manual).toMatch(new RegExp(`\`${usage.split(" ")[0]}\\b.*\`${key}\``));
  }
});

test("the demo guest answers piped lines and powers off at their end", async () => {
  const { status, stdout, stderr } = await headless(["--guest", "demo"], { input: "help\n" });
  expect([status, stderr]).toEqual([0, ""]);
  expect(stdout).toContain("fractal");
});

describe.skipIf(!hasTools({ nasm: "nasm" }))("vm-headless", () => {
  const cwd = temporaryDirectory();
  beforeAll(() => {
    const kernel = readFileSync(assembleKernel("print 'k'\n exit 3"));
    writeFileSync(join(cwd, "kernel"), kernel);
    writeFileSync(join(cwd, "short"), kernel.subarray(0, 20));
    writeFileSync(join(cwd, "large"), new Uint8Array(4 * 2 ** 20));
  });

  test.each([
    ["", "There is nothing to boot."],
    ["--kernel absent", 'Cannot read the kernel "absent": it does not exist.'],
    ["--kernel short", 'The kernel "short" is truncated'],
    ["--kernel large", 'The kernel "large" is not in a known format.'],
    ["--kernel kernel --initrd large --memory 4", 'The initrd "large" (4.0 MiB) does not fit in 4 MiB of RAM.'],
    ["--kernel kernel --memory 4096", "The memory setting must be a whole number of MiB from 2 to 3072, not 4096."],
    ["--kernal kernel", "Unknown option '--kernal'. Did you mean --kernel?"],
    ["kernel", 'The argument "kernel" belongs to no flag.'],
    ["--kernel kernel --serial tcp", '--serial must be stdio, none or file:FILE, not "tcp".'],
    ["--kernel kernel --serial file:a/b", 'Cannot write the serial output to "a/b"'],
    ["--kernel kernel --guest demo", "--guest brings its own kernel."],
  ])("refuses `%s` in one line", async (args, message) => {
    const { status, stdout, stderr } = await headless(args.split(" ").filter(Boolean), { cwd });
    expect([status, stdout, stderr.split("\n")]).toEqual([1, "", [expect.stringContaining(message), ""]]);
  });

  test("takes a configuration file, writes the console to a file and exits with the guest's code", async () => {
    writeFileSync(join(cwd, "vm.json"), JSON.stringify({ kernel: "kernel", debugExit: true, serial: "file:log" }));
    expect(await headless(["--config", join(cwd, "vm.json")])).toMatchObject({ status: 7, stdout: "", stderr: "" });
    expect(readFileSync(join(cwd, "log"), "utf8")).toBe("k");
  });

  test("passes every byte of piped input, Ctrl-A X too", async () => {
    const input = Buffer.from([1, 0x78, ...Array(256).keys()]);
    const { status, stdoutBytes } = await headless(["--kernel", assembleKernel(ECHO)], { input });
    expect([status, stdoutBytes]).toEqual([0, input]);
  });

  test("loses no output to a slow reader", async () => {
    const kernel = assembleKernel("mov ecx, 1000000\n more: print 'y'\n loop more\n power_off");
    const script = '"$@" | { sleep 1; wc -c; }';
    const shell = startProcess("sh", ["-c", script, "sh", ...(await appCommand("vm-headless")), "--kernel", kernel]);
    expect((await shell.exited).stdout.trim()).toBe("1000000");
  });

  test("reports a loop of triple faults in four lines, and fails", async () => {
    const { status, stderr } = await headless(["--kernel", assembleKernel("ud2"), "--clock", "virtual"]);
    expect([status, stderr.match(/triple fault/g).length]).toEqual([1, 4]);
  });

  test("ends quietly when its reader goes away", async () => {
    const vm = await startApp("vm-headless", ["--kernel", assembleKernel(FLOOD)]);
    await vm.waitFor("y");
    vm.child.stdout.destroy();
    expect(await vm.exited).toMatchObject({ status: 141, stderr: "" });
  });

  test("ends on SIGTERM while the guest spins", async () => {
    const vm = await startApp("vm-headless", ["--kernel", assembleKernel("print 'y'\n jmp $")]);
    await vm.waitFor("y");
    expect(await vm.stop("SIGTERM")).toMatchObject({ status: 143, stderr: "" });
  });

  test.skipIf(!hasTools({ script: "bsdutils" }))(
    "at a terminal, Ctrl-C goes to the guest and Ctrl-A X quits",
    async () => {
      const command = [...(await appCommand("vm-headless")), "--kernel", assembleKernel(`print '>'\n${ECHO}`)];
      const line = `${command.map((word) => `'${word}'`).join(" ")}; echo "status $?"; stty -a`;
      const terminal = startProcess("script", ["-qc", line, "/dev/null"]);
      await terminal.waitFor(">");
      terminal.write("\x03");
      await terminal.waitFor("\x03");
      terminal.write("\x01x");
      await terminal.waitFor(/status 0[^]* icanon/);
      await terminal.stop();
    },
  );
});
