import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { hasTools } from "../../../../../test/support/index.js";
import { acpiTable } from "../../../../firmware/src/test-support.js";
import { resume, saveToBytes } from "../../state/test-support.js";
import { assembleKernel, testMachine } from "../../test-support.js";

const WARP = "VBoxInternal/TM/WarpDrivePercentage";
const TIED = "VBoxInternal/TM/TSCTiedToExecution";
const TABLE = "VBoxInternal/Devices/acpi/0/Config/CustomTable0";
const MAPPING = "VBoxInternal/Devices/e1000/0/LUN#0/AttachedDriver/Config/HostResolverMappings/rule";

/** Halts through so many ticks of 55 ms. */
const sleep = (ticks) => `
  mov ecx, ${ticks}
  call sleep`;
const withSleep = (source) => `
  handle 0x08, tick
  outb 0x21, 0xfe
  sti
  ${source}
  power_off
sleep: hlt
  loop sleep
  ret
tick: pusha
  outb 0x20, 0x20
  popa
  iret`;
const PRINT_TSC = "\nrdtsc\ncall hex";
const numbersIn = (output) =>
  output
    .trim()
    .split(" ")
    .map((word) => parseInt(word, 16));

describe.skipIf(!hasTools({ nasm: "nasm" }))("a guest", () => {
  test.each([50, 200])("sees %i%% of the host's time", async (percentage) => {
    // A host whose time passes only while it waits.
    let nowMs = 0;
    const schedule = (callback, delayMs) => {
      const immediate = setImmediate(() => ((nowMs += Math.max(delayMs, 0.01)), callback()));
      return () => clearImmediate(immediate);
    };
    const config = { kernel: assembleKernel(withSleep(sleep(20) + PRINT_TSC)), clock: "host" };
    const guest = await testMachine(
      { ...config, extraData: { [WARP]: `${percentage}` } },
      { schedule, monotonicMs: () => (nowMs += 1e-4) },
    );
    await guest.machine.run();
    const [guestNs] = numbersIn(guest.output);
    expect([guestNs / 1e9, guestNs / 1e6 / nowMs]).toEqual([
      expect.closeTo(1.1, 1),
      expect.closeTo(percentage / 100, 1),
    ]);
  });

  test("finds that a TSC tied to execution stands still while it halts, also across a save", async () => {
    const kernel = assembleKernel(withSleep(`mov ecx, 100000\nbusy: loop busy${PRINT_TSC}${sleep(5)}${PRINT_TSC}`));
    const guest = await testMachine({ kernel, extraData: { [TIED]: "1" } });
    const state = await new Promise((resolve) => {
      const stop = guest.machine.serial.onOutput(
        () => (stop(), resolve(saveToBytes(guest.machine, { purpose: "suspend" }))),
      );
      void guest.machine.run();
    });
    await expect(resume(state, { extraData: { [TIED]: "0" } })).rejects.toThrow(`${TIED} is "1", and cannot change`);
    const resumed = await resume(state);
    await resumed.machine.run();
    const [before, after] = numbersIn(guest.output + resumed.output);
    expect([before > 100_000, after - before > 0, after - before < 1000]).toEqual([true, true, true]);
    expect(resumed.machine.now()).toBeGreaterThan(2e8);
  });

  test.each([
    ["100", 440],
    ["0", 0],
  ])("with the speaker's code %s is heard at %i Hz", async (code, frequency) => {
    const tone = "outb 0x43, 0xb6\noutb 0x42, 2712 & 0xff\noutb 0x42, 2712 >> 8\noutb 0x61, 3";
    const kernel = assembleKernel(withSleep(`${sleep(1)}\n${tone}${sleep(18)}\noutb 0x61, 0${sleep(10)}`));
    const chunks = [];
    const dumpAudio = () => ({ write: (bytes) => void chunks.push(Buffer.from(bytes)), close() {} });
    const extraData = { "VBoxInternal/Devices/i8254/0/Config/PassthroughSpeaker": code };
    await (await testMachine({ kernel, extraData }, { dumpAudio })).machine.run();
    const samples = new Int16Array(new Uint8Array(Buffer.concat(chunks)).buffer);
    const cycles = samples.filter((sample, at) => sample >= 1000 && !(samples[at - 1] >= 1000)).length;
    expect(Math.abs(cycles / (18 * 0.054925) - frequency)).toBeLessThan(3);
    expect(samples.length).toBeLessThan(1.3 * 48_000); // The stream ends soon after the tone.
    expect(samples.at(-1) ?? 0).toBe(0);
  });

  test("finds each further network card at its own address, and a pulled cable", async () => {
    const config = (device, offset) =>
      `mov eax, ${0x8000_0000 + (device << 11) + offset}\nmov dx, 0xcf8\nout dx, eax\nmov dx, 0xcfc\nin eax, dx`;
    const ids = [0x03, 0x0a, 0x0b, 0x0c].map((device) => `${config(device, 0)}\ncall hex`).join("\n");
    const link = `${config(0x0c, 0x10)}\nand eax, ~15\nmov eax, [eax + 8]\nand eax, 2\ncall hex`;
    const moreNics = [{ nic: "null", nicType: "virtio" }, {}, { nic: "null", cableConnected: false }];
    const guest = await testMachine({ kernel: assembleKernel(`${ids}\n${link}\npower_off`), moreNics });
    const state = await saveToBytes(guest.machine);
    await guest.machine.run();
    expect(guest.output).toBe("ffffffff 10411af4 ffffffff 100e8086 00000000 ");
    expect(() => guest.machine.setLinkState(true, 2)).toThrow("no network card 3");

    await expect(resume(state, { moreNics: [{ nic: "nat" }] })).rejects.toThrow(
      "card 2 is virtio at 08:00:27:00:03:0f",
    );
    const resumed = await resume(state);
    await resumed.machine.run();
    expect(resumed.output).toBe(guest.output.replace(/0 $/, "2 "));
  });

  test("keeps its ACPI table and its other keys in a state, under the user's", async () => {
    const extraData = { [TABLE]: "slic", [WARP]: "200" };
    const config = { kernel: readFileSync(assembleKernel("")), clock: "host", extraData };
    const { machine } = await testMachine(config, { readFile: async () => acpiTable("SLIC", 40) });
    const state = await saveToBytes(machine);
    await expect(resume(state, { clock: "virtual" })).rejects.toThrow("which the virtual clock ignores");
    const resumed = await resume(state, { clock: "virtual", extraData: { [WARP.toLowerCase()]: "" } });
    resumed.machine.memory.write(32 * 2 ** 20 - 2 ** 17, new Uint8Array(2 ** 17));
    resumed.machine.reset();
    const top = Buffer.alloc(2 ** 17);
    await saveToBytes(resumed.machine); // Which carries out the reset.
    resumed.machine.memory.read(32 * 2 ** 20 - 2 ** 17, top);
    expect(top.includes(acpiTable("SLIC", 40))).toBe(true);
  });

  test.each([
    [{ [TABLE]: "no-such-table" }, 'Cannot read the ACPI table "no-such-table"'],
    [{ [`${MAPPING}/HostName`]: "a" }, "HostResolverMappings/rule has no HostIP"],
    [{ CustomVideoMode2: "640x480x16" }, "CustomVideoMode1 is missing"],
    [{ CustomVideoMode1: "8192x8192x32" }, "needs 256 MiB of video memory"],
  ])("is not started with %j", (extraData, message) =>
    expect(testMachine({ kernel: assembleKernel(""), nic: "nat", extraData })).rejects.toThrow(message),
  );

  test("is started, with a notice, when keys are for parts that it lacks", async () => {
    const serial = "VBoxInternal/Devices/ahci/0/Config/Port1/SerialNumber";
    const extraData = { [serial]: "a", [`${MAPPING}/HostIP`]: "1.1.1.1", CustomVideoMode1: "640x480x16" };
    const { reports } = await testMachine({ kernel: assembleKernel(""), extraData });
    expect(reports.join("\n")).toMatch(/no VESA BIOS[^]*card 1 is not on a NAT[^]*drive at ahci1/);
  });
});
