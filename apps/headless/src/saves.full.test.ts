import { createHash } from "node:crypto";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { resume, saveToBytes, watch } from "../../../packages/machine/src/state/test-support.js";
import { testMachine } from "../../../packages/machine/src/test-support.js";
import { hasLinuxGuests, referenceGuest, runApp, startApp, temporaryDirectory } from "../../../test/support/index.js";

/** What `job=count` prints, worked out on the host. */
function countLines() {
  let link = "start";
  return Array.from({ length: 400 }, (_, index) => {
    link = createHash("sha256").update(`${link}\n`).digest("hex").slice(0, 32);
    return `STEP ${index + 1} ${link}`;
  });
}

describe.skipIf(!(await hasLinuxGuests()))("Debian's Linux", { timeout: 1_800_000 }, () => {
  test("job=count loses and repeats no line through five saves, both tiers, and a teleport there and back", async () => {
    const folder = temporaryDirectory();
    const { kernel, initrd } = await referenceGuest();
    const state = ["--state", join(folder, "count.sav")];
    let output = "";
    const keep = ({ status, stdout, stderr }) => {
      expect(status, stderr).toBe(0);
      output += stdout;
    };

    const boot = [
      "--kernel",
      kernel,
      "--initrd",
      initrd,
      "--append",
      "console=ttyS0 quiet job=count",
      "--memory",
      "256",
    ];
    for (const flags of [boot, [], ["--engine", "interpreter"], boot, []]) {
      const guest = await startApp("vm-headless", [...state, ...flags]);
      await guest.waitFor(/(STEP[^]*){3}/);
      keep(await guest.stop("SIGTERM"));
    }
    let source = await startApp("vm-headless", [...state, "--control", join(folder, "0")]);
    for (const hop of [1, 2]) {
      const target = await startApp("vm-headless", ["--teleporter-port", "0", "--control", join(folder, `${hop}`)]);
      const [, port] = await target.waitFor(/port (\d+)\./, "stderr");
      await source.waitFor("STEP");
      const teleport = ["controlvm", join(folder, `${hop - 1}`), "teleport", "--host", "127.0.0.1", "--port", port];
      expect(await runApp("vm-manage", teleport)).toMatchObject({ status: 0, stderr: "" });
      keep(await source.exited);
      source = target;
    }
    keep(await source.exited);
    expect(output.match(/STEP[^\r]*/g)).toEqual(countLines());
    expect(output).not.toMatch(/WARNING|BUG|stall/);
  });

  test("a boot that is saved at a dozen moments ends as it would have, and can reboot", async () => {
    const guest = await referenceGuest("linux64", { job: "cat /proc/interrupts; reboot -f" });
    const config = { ...guest, append: "console=ttyS0 earlyprintk=ttyS0", memory: 256, cpus: 2 };
    let vm = watch((await testMachine(config)).machine);
    let output = "";
    for (let save = 0; save < 12; save++) {
      await Promise.race([vm.machine.run(), vm.printed(save === 0 ? 1 : 1100 + ((save * 7919) % 900))]);
      const state = await saveToBytes(vm.machine, { purpose: "suspend" });
      output += vm.output;
      vm = await resume(state);
    }
    vm.machine.serial.onOutput(() => /Restarting system[^]*Linux version/.test(vm.output) && vm.machine.stop());
    expect(await vm.machine.run()).toEqual({ reason: "stopped" });
    expect(output + vm.output).toMatch(/Brought up 1 node, 2 CPUs[^]*GUEST-READY[^]*LOC:/);
    expect(output + vm.output).not.toMatch(/WARNING|BUG|Call Trace/);
  });

  test("starts from the cached boot share the boot, and neither the date nor random numbers", async () => {
    const command = "cat /proc/cmdline; grep -w _text /proc/kallsyms; od -An -N16 -x /dev/urandom; date +%s";
    const runs = [];
    for (let run = 0; run < 2; run++) {
      const beganSeconds = Math.floor(Date.now() / 1000);
      const { stdout, stderr } = await runApp("vm-headless", ["--run", command]);
      const [commandLine, text, random, date] = stdout.split("\n");
      expect(commandLine, stderr).toContain("vm_hold");
      expect(Number(date)).toBeGreaterThanOrEqual(beganSeconds - 1);
      expect(Number(date)).toBeLessThanOrEqual(Date.now() / 1000 + 1);
      runs.push({ text, random });
    }
    expect(runs[0].text).toBe(runs[1].text);
    expect(runs[0].random).not.toBe(runs[1].random);
  });
});
