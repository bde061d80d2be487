import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test, vi } from "vitest";
import { hasQemu, hasTools, qemu, runProcess, temporaryDirectory } from "../../../test/support/index.js";
import { assembleKernel, ECHO, testMachine } from "./test-support.js";

const hasNasm = hasTools({ nasm: "nasm" });
const build = (source, config, host) => testMachine({ kernel: assembleKernel(source), ...config }, host);
const words = (output) =>
  output
    .trim()
    .split(" ")
    .map((word) => Number.parseInt(word, 16));

/** Prints the number of boots, which it keeps in the CMOS, and exits at the third. */
const COUNT_BOOTS = `
  outb 0x70, 0x40
  inb 0x71
  inc al
  out dx, al
  add eax, [fresh]
  inc dword [fresh]
  call hex
  cmp al, 3
  jne again
  exit 0
fresh: dd 0
again:`;

describe.skipIf(!hasNasm)("a machine", () => {
  test("ends at a write to the debug port, and prints nothing after it", async () => {
    const vm = await build("print 'a'\n exit 0x15\n print 'b'\n power_off", { clock: "host" });
    expect([await vm.machine.run(), vm.output]).toEqual([{ reason: "debug-exit", status: 0x2b }, "a"]);
  });

  test("has no debug port unless asked, and powers off through ACPI", async () => {
    const { machine } = await build("exit 1\n power_off", { debugExit: false, memory: 3072 });
    expect(await machine.run()).toEqual({ reason: "power-off" });
  });

  test.each([
    ["port 0xCF9", "outb 0xcf9, 6"],
    ["port 0x92", "outb 0x92, 1"],
    ["the keyboard controller", "outb 0x64, 0xfe"],
    ["an INIT to itself", "mov dword [APIC + 0x300], 0x4500"],
    ["a triple fault", "ud2"],
  ])("loads its kernel afresh after a reset through %s", async (name, reset) => {
    const vm = await build(`${COUNT_BOOTS}\n${reset}`);
    await vm.machine.run();
    expect(words(vm.output)).toEqual([1, 2, 3]);
    const fault = expect.stringMatching(/^The guest caused a triple fault at 0010:1000\w\w. The machine resets.$/);
    expect(vm.reports).toEqual(name === "a triple fault" ? [fault, fault] : []);
  });

  test("stops a guest that does nothing but triple-fault", async () => {
    const { machine, reports } = await build("ud2");
    expect([await machine.run(), reports.length]).toEqual([{ reason: "triple-fault" }, 4]);
  });

  test("ends at a reset when it may not reboot", async () => {
    const { machine } = await build("outb 0xcf9, 6", { reboot: false });
    expect(await machine.run()).toEqual({ reason: "reset" });
  });

  test("echoes input that was sent before it ran", async () => {
    const vm = await build(ECHO);
    const input = Uint8Array.from({ length: 40 }, (_, index) => 216 + index);
    void vm.machine.serial.send(input);
    await vm.machine.run();
    expect(vm.output).toBe(Buffer.from(input).toString("latin1"));
  });

  test.each(["jit", "interpreter"])("takes a timer's interrupt at its nanosecond on the %s", async (engine) => {
    const source = `
      handle 0x40, tick
      mov dword [APIC + 0x3e0], 0xb
      mov dword [APIC + 0x320], 0x40
      xor eax, eax
      sti
      mov dword [APIC + 0x380], 600001
    spin: inc eax
      jmp spin
    tick: call hex
      exit 0`;
    const vm = await build(source, { engine });
    await vm.machine.run();
    expect(words(vm.output)).toEqual([300_000]);
  });

  test("skips idle time on the virtual clock, and sleeps through it on the host's", async () => {
    const source =
      "handle 8, tick\n mov ecx, 182\n sti\n idle: hlt\n loop idle\n exit 0\n tick: outb 0x20, 0x20\n iret";
    let hostMs = 0;
    const schedule = (callback, delayMs) => {
      const immediate = setImmediate(() => ((hostMs += delayMs), callback()));
      return () => clearImmediate(immediate);
    };
    for (const clock of ["virtual", "host"]) {
      const { machine } = await build(source, { clock }, { schedule, monotonicMs: () => (hostMs += 0.0001) });
      await machine.run();
      expect(machine.now() / 1e9).toBeCloseTo(10, 1);
      expect(hostMs / 1000).toBeCloseTo(clock === "host" ? 10 : 0, 1);
    }
  });

  test("starts its other processors with INIT and a start-up IPI", async () => {
    const source = `
      mov esi, trampoline
      mov edi, 0x8000
      mov ecx, 16
      rep movsb
      mov dword [APIC + 0x300], 0xc4500
      mov dword [APIC + 0x300], 0xc4608
      mov dword [APIC + 0x300], 0xc4608
    await: cmp byte [0x7000], 15
      jne await
      exit 0
    bits 16
    trampoline: lock inc byte [0x7000]`;
    const { machine } = await build(source, { cpus: 16 });
    expect(await machine.run()).toMatchObject({ reason: "debug-exit" });
  });

  test("wakes a sleeping guest with the power button", async () => {
    const source = `
      handle 0x71, pressed
      outb 0x21, 0xfb
      outb 0xa1, 0xfd
      outb 0xb2, 0xf1
      outb 0x603, 1
      print 'z'
      sti
      jmp forever
    pressed: power_off`;
    const vm = await build(source, { clock: "host" });
    const exit = vm.machine.run();
    await vi.waitFor(() => expect(vm.output).toBe("z"), { timeout: 60_000 });
    vm.machine.pressPowerButton();
    expect(await exit).toEqual({ reason: "power-off" });
  });

  test("holds time while any pause lasts, and can be stopped in one", async () => {
    const { machine } = await build("jmp $", { clock: "host" });
    const turn = () => new Promise((resolve) => setTimeout(resolve, 5));
    const exit = machine.run();
    const [resume] = [machine.pause(), machine.pause()];
    const before = [machine.now(), machine.statistics().instructions];
    resume();
    await turn();
    expect([machine.now(), machine.statistics().instructions]).toEqual(before);
    machine.stop();
    expect(await exit).toEqual({ reason: "stopped" });
  });

  test.skipIf(!hasQemu())("shows a guest the same chipset as QEMU", async () => {
    const pci = (address) =>
      `mov eax, ${0x8000_0000 + address}\n mov dx, 0xcf8\n out dx, eax\n mov dl, 0xfc\n in eax, dx\n call hex`;
    const cmos = (index) => `outb 0x70, ${index}\n inb 0x71\n call hex`;
    const fwCfg = (key) => `mov ax, ${key}\n mov dx, 0x510\n out dx, ax\n ${"inb 0x511\n call hex\n".repeat(4)}`;
    const kernel = assembleKernel(
      [
        "call hex\n mov eax, [ebx + 4]\n call hex\n mov eax, [ebx + 8]\n call hex",
        ...[0x000, 0x800, 0xb00].flatMap((base) => [0x00, 0x08, 0x2c].map((offset) => pci(base + offset))),
        ...[0x860, 0xb40, 0xb80].map(pci),
        ...[0x0a, 0x0b, 0x0d, 0x15, 0x16, 0x17, 0x18, 0x30, 0x31, 0x34, 0x35, 0x5f].map(cmos),
        ...[0x00, 0x01, 0x03, 0x05, 0x0f].map(fwCfg),
        ...[0x30, 0xe0, 0xf0, 0x350, 0x360].map((offset) => `mov eax, [APIC + ${offset}]\n call hex`),
        "mov dword [0xfec00000], 1\n mov eax, [0xfec00010]\n call hex",
        "inb 0x3fd\n call hex\n inb 0x3fe\n call hex\n inb 0x92\n call hex\n exit 0",
      ].join("\n"),
    );
    const vm = await testMachine({ kernel, memory: 128 });
    await vm.machine.run();
    // QEMU drops bytes when a pipe is full and the guest does not wait, so its output goes to a file.
    const log = join(temporaryDirectory(), "serial");
    const flags = "-m 128 -nodefaults -display none -device isa-debug-exit,iobase=0xf4 -kernel";
    await runProcess(qemu, [...flags.split(" "), kernel, "-serial", `file:${log}`]);
    expect(vm.output.split(" ")).toEqual(readFileSync(log, "latin1").split(" "));
  });
});
