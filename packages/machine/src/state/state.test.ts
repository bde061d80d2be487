import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { openSavedState, SavedStateManager } from "@vm/ssm";
import fc from "fast-check";
import { beforeAll, describe, expect, test } from "vitest";
import { hasTools, repositoryRoot, runProcess, temporaryDirectory } from "../../../../test/support/index.js";
import { stateFile } from "../node/index.js";
import { assembleKernel, testMachine } from "../test-support.js";
import { createDescriptionUnit } from "./description.js";
import { CHAIN, LINES, resume, saveToBytes, watch } from "./test-support.js";

async function start(kernel, config = {}, host = {}) {
  const vm = watch((await testMachine({ kernel, memory: 8, ...config }, host)).machine);
  void vm.machine.run();
  return vm;
}

async function finish(vm) {
  expect(await vm.machine.run()).toEqual({ reason: "power-off" });
  return vm.output;
}

describe.skipIf(!hasTools({ nasm: "nasm", python3: "python3" }))("a saved machine", () => {
  let kernel, expected, state, before;
  beforeAll(async () => {
    kernel = assembleKernel(CHAIN);
    expected = await finish(await start(kernel));
    expect(expected).toHaveLength(9 * LINES);
    const vm = await start(kernel);
    await vm.printed(20);
    state = await saveToBytes(vm.machine, { purpose: "suspend" });
    expect(await vm.machine.run()).toEqual({ reason: "saved" });
    before = vm.output;
  });

  test("goes on to the instruction, from one tier to the other and back", async () => {
    let [output, latest] = [before, state];
    for (const engine of ["interpreter", "jit", "interpreter"]) {
      const vm = await resume(latest, { engine });
      vm.machine.serial.onOutput(() => vm.machine.pause());
      void vm.machine.run();
      await vm.printed(1);
      latest = await saveToBytes(vm.machine, { purpose: "suspend" });
      output += vm.output;
    }
    expect(output + (await finish(await resume(latest)))).toBe(expected);
  });

  test("passes the independent reader, live or not", async () => {
    const { machine } = await resume(state);
    for (const purpose of ["checkpoint", "suspend"]) {
      const path = join(temporaryDirectory(), "machine.sav");
      await machine.save(stateFile(path), { purpose });
      const result = await runProcess("python3", [join(repositoryRoot, "packages/ssm/test/savcheck.py"), path]);
      expect([result.status, result.stderr]).toEqual([0, ""]);
      expect(before + (await finish(await resume(stateFile(path))))).toBe(expected);
    }
  });

  test("a failed or cancelled save leaves the guest running, and the next one is whole", async () => {
    const vm = await resume(state);
    const full = { write: () => Promise.reject(new Error("full")) };
    await expect(vm.machine.save(full, { purpose: "suspend" })).rejects.toThrow("full");
    const cancel = new AbortController();
    const cancelled = saveToBytes(vm.machine, { signal: cancel.signal, onProgress: () => cancel.abort() });
    await expect(saveToBytes(vm.machine)).rejects.toThrow("Another save");
    await expect(cancelled).rejects.toMatchObject({ code: "SSM_CANCELLED" });
    const next = await saveToBytes(vm.machine);
    expect(before + (await finish(vm))).toBe(expected);
    expect(before + (await finish(await resume(next)))).toBe(expected);
    await expect(saveToBytes(vm.machine)).rejects.toThrow("The machine has ended.");
  });

  test("a checkpoint of a guest that rewrites 4 MiB without end converges, and is consistent", async () => {
    // Every page holds the number of the round, or of the one before.
    const writer = assembleKernel(`
      round: mov edi, 0x200000
      page: cmp [edi], esi
        jne wrong
        inc dword [edi]
        add edi, 4096
        cmp edi, 0x600000
        jb page
        inc esi
        print '.'
        mov ecx, 3000000
        loop $
        jmp round
      wrong: exit 1`);
    const vm = await start(writer);
    await vm.printed(2);
    const checkpoint = await saveToBytes(vm.machine);
    await vm.printed(vm.output.length + 2);
    vm.machine.stop();
    const copy = await resume(checkpoint);
    expect(await Promise.race([copy.machine.run(), copy.printed(3)])).toBeUndefined();
    copy.machine.stop();
  });

  test("reboots from the kernel that it carries, and reads no file of the host", async () => {
    const copy = assembleKernel(CHAIN);
    const { machine } = await testMachine({ kernel: copy, memory: 8 });
    const saved = await saveToBytes(machine, { purpose: "suspend" });
    rmSync(copy);
    const vm = await resume(saved, { kernel: copy }, { readFile: () => expect.unreachable() });
    vm.machine.reset();
    expect(await finish(vm)).toHaveLength(expected.length);
  });

  test("a BIOS travels in the state", async () => {
    // At the reset vector: mov dx, 0x3f8; mov al, "!"; out dx, al; out 0xf4, al.
    const bios = new Uint8Array(65_536);
    bios.set([0xba, 0xf8, 0x03, 0xb0, 0x21, 0xee, 0xe6, 0xf4], bios.length - 16);
    const { machine } = await testMachine({ bios, memory: 8 });
    const vm = await resume(await saveToBytes(machine));
    expect([await vm.machine.run(), vm.output]).toEqual([{ reason: "debug-exit", status: 0x43 }, "!"]);
  });

  test("hardware may be repeated and not changed", async () => {
    const reports = [];
    await resume(state, { memory: 8, kernel: "other" }, { report: (line) => reports.push(line) });
    expect(reports).toEqual(['The saved machine keeps its own kernel, not "other".']);
    await expect(resume(state, { memory: 16 })).rejects.toThrow("The saved machine's memory setting is 8, not 16.");
  });

  test.each([
    [{ kernel: "unnamed-file" }, "the saved state names it, and does not hold it"],
    [{ tftpFolder: "unnamed-folder" }, 'the setting "tftpFolder", which is no hardware'],
    [{ memory: 1e9 }, "The memory setting must be"],
  ])("a state with the settings %j is refused", async (settings, problem) => {
    const manager = new SavedStateManager();
    manager.register(createDescriptionUnit({ settings, files: new Map() }, false));
    const host = { readFile: () => expect.unreachable() };
    await expect(resume(await manager.saveToBytes(), {}, host)).rejects.toThrow(problem);
  });

  test("time goes on from where it stood, and the RTC shows the present", async () => {
    const clock = assembleKernel("outb 0x70, 9\ninb 0x71\ncall hex\npower_off");
    const year = (number) => ({ dateMs: () => Date.UTC(number, 5) });
    const first = await testMachine({ kernel: clock, memory: 8, clock: "host" }, year(2031));
    const second = await resume(await saveToBytes(first.machine), {}, year(2040));
    expect(await finish(await resume(await saveToBytes(second.machine), {}, year(2047)))).toBe("00000047 ");
    const { machine } = await resume(state, { clock: "host" });
    expect(machine.now()).toBe((await (await openSavedState(state)).seek("clock")).u32());
  });

  test("a cut or a flipped bit is refused with its place", async () => {
    await fc.assert(
      fc.asyncProperty(fc.integer({ min: 200, max: state.length - 1 }), fc.nat(8), async (offset, bit) => {
        const damaged = bit === 8 ? state.subarray(0, offset) : Buffer.from(state);
        if (bit < 8) damaged[offset] ^= 1 << bit;
        await expect(resume(damaged)).rejects.toMatchObject({ name: "SavedStateError", offset: expect.any(Number) });
      }),
      { seed: 1, numRuns: 6 },
    );
  });

  test("a machine that ends during a checkpoint leaves the previous file", async () => {
    const path = join(temporaryDirectory(), "machine.sav");
    writeFileSync(path, "previous");
    const { machine } = await resume(state);
    const onProgress = () => machine.stop();
    void machine.run();
    await expect(machine.save(stateFile(path), { onProgress })).rejects.toThrow("The machine has ended.");
    expect(readFileSync(path, "utf8")).toBe("previous");
  });
});
