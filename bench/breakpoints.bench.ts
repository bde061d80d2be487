// The cost of a million breakpoints, of tracing a whole kernel, and of counting hits against GDB on QEMU.
// VM_BENCH_PARTS picks from table, idle, traced and counting. VM_BENCH_ROUNDS applies to idle and traced.
import { writeFileSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { demoGuest } from "../packages/guests/src/index.js";
import { createMachine } from "../packages/machine/src/index.js";
import { createNodeHost } from "../packages/machine/src/node/index.js";
import { hasQemu, hasTools, referenceGuest, runApp, startProcess, temporaryDirectory } from "../test/support/index.js";
import {
  benchCommandLine,
  benchJobChecksums,
  compare,
  ourEmulator,
  qemuEmulator,
  type BenchGuest,
} from "./support/compare.js";
import { timeGuest, type Emulator } from "./support/time-guest.js";

const MILLION = 1_000_000;
const append = `${benchCommandLine} nokaslr`;
const folder = temporaryDirectory();
const output = join(folder, "hits.csv");

setFlagsFromString("--expose-gc");
const collectGarbage = runInNewContext("gc") as () => void;

function usedBytes(): number {
  collectGarbage();
  collectGarbage(); // The first only starts to free array buffers.
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

async function table(): Promise<void> {
  const kept = [];
  for (const [layout, stride] of [
    ["16 bytes apart", 16n],
    ["sharing their low 16 bits", 0x1_0000n],
  ] as const) {
    const { breakpoints } = (await createMachine({ kernel: demoGuest(), memory: 32 }, createNodeHost())).debugger;
    kept.push(breakpoints);
    const [bytesBefore, startMs] = [usedBytes(), performance.now()];
    for (let index = 0, address = 0xffff_9000_0000_0000n; index < MILLION; index++, address += stride) {
      breakpoints.set({ kind: "execution", address });
    }
    const seconds = (performance.now() - startMs) / 1000;
    const bytes = (usedBytes() - bytesBefore) / breakpoints.size;
    console.log(`A million breakpoints ${layout}: set in ${seconds.toFixed(2)} s, ${bytes.toFixed(0)} bytes each`);
  }
}

async function tracing(name: string, guest: BenchGuest, list: string): Promise<Emulator> {
  const path = join(folder, "list");
  writeFileSync(path, list);
  return { name, command: [...(await ourEmulator(guest)).command, "--trace", path, "--trace-out", output] };
}

async function slowdown(name: string, list: string): Promise<void> {
  const guest = { ...(await referenceGuest("linux64")), append: `${append} job=bench` };
  await compare([await tracing(name, guest, list), { ...(await ourEmulator(guest)), name: "none" }], benchJobChecksums);
}

function idle(): Promise<void> {
  const addresses = Array.from({ length: MILLION }, (_, index) => 0xffff_9000_0000_0000n + BigInt(index) * 0x1_0000n);
  return slowdown("A million not hit", addresses.map((address) => address.toString(16)).join("\n"));
}

let kallsyms: Promise<string> | undefined;

function kernelFunctions(): Promise<string> {
  kallsyms ??= runApp("vm-headless", ["--append", "nokaslr", "--run", "grep -i ' t ' /proc/kallsyms"]).then(
    ({ stdout }) => stdout,
  );
  return kallsyms;
}

async function writer(writes: number): Promise<BenchGuest> {
  const job = `echo BEGIN dd; dd if=/dev/zero of=/dev/null bs=1 count=${writes} 2>/dev/null; echo END dd done`;
  return { ...(await referenceGuest("linux64", { job })), append };
}

async function ourHitsPerSecond(address: string, writes: number): Promise<number> {
  const [program, ...args] = (await tracing("vm-headless", await writer(writes), address)).command;
  const vm = startProcess(program, args);
  await vm.waitFor("BEGIN dd");
  const startMs = performance.now();
  await vm.waitFor("END dd");
  const seconds = (performance.now() - startMs) / 1000;
  await vm.exited;
  const hits = Number(readFileSync(output, "utf8").split(",").at(-1));
  if (!(hits >= writes)) throw new Error(`${writes} writes gave ${hits} hits.`);
  return writes / seconds;
}

async function qemuHitsPerSecond(address: string, writes: number): Promise<number> {
  const socket = join(folder, "gdb");
  const { name, command } = qemuEmulator(await writer(writes));
  const running = timeGuest({ name, command: [...command, "-S", "-gdb", `unix:${socket},server=on,wait=off`] });
  const commands = [
    `shell until [ -S '${socket}' ]; do sleep 0.1; done`,
    ...[`target remote ${socket}`, `hbreak *0x${address}`, "ignore 1 1000000000", "continue", "info breakpoints"],
  ];
  const gdb = startProcess("gdb", ["-nx", "-batch", ...commands.flatMap((line) => ["-ex", line])]);
  const { seconds } = await running;
  const hits = Number(/already hit (\d+)/.exec((await gdb.exited).stdout)?.[1]);
  if (!(hits >= writes)) throw new Error(`On QEMU, ${writes} writes gave ${hits} hits.`);
  return writes / seconds.get("dd")!;
}

async function counting(): Promise<void> {
  if (!hasQemu() || !hasTools({ gdb: "gdb" })) return;
  const [, address] = /^(\w+) . __x64_sys_write\s/m.exec(await kernelFunctions())!;
  const [ours, peer] = [await ourHitsPerSecond(address, 500_000), await qemuHitsPerSecond(address, 1000)];
  const figures = `${ours.toFixed(0)} here, ${peer.toFixed(0)} with GDB on QEMU, ratio ${(ours / peer).toFixed(0)}`;
  console.log(`Hits counted per second on the write system call: ${figures}`);
}

const parts: Record<string, () => Promise<void>> = {
  table,
  idle,
  traced: async () => slowdown("All functions traced", await kernelFunctions()),
  counting,
};
for (const name of process.env.VM_BENCH_PARTS?.split(",") ?? Object.keys(parts)) {
  if (!Object.hasOwn(parts, name))
    throw new Error(`VM_BENCH_PARTS takes ${Object.keys(parts).join(", ")}, not "${name}".`);
  await parts[name]();
}
