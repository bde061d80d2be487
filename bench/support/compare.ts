import { appCommand, qemu, qemuArguments } from "../../test/support/index.js";
import { type Emulator, type GuestRun, timeGuest } from "./time-guest.js";

export interface BenchGuest {
  kernel: string;
  initrd: string;
  append: string;
}

export const benchMemoryMiB = 512;
export const benchCommandLine = "console=ttyS0 quiet mitigations=off";

/** What the workloads of `job=bench` print on every correct machine. */
export const benchJobChecksums = {
  gzip: "595e6826",
  bzip2: "01b2a23e",
  sha256: "164e4b38",
  sort: "62664334",
  awk: "6dcdb30b",
  shell: "63a98316",
  spawn: "5705e3c0",
  syscall: "665fdfff",
};

export async function ourEmulator({ kernel, initrd, append }: BenchGuest): Promise<Emulator> {
  const flags = ["--kernel", kernel, "--initrd", initrd, "--append", append, "--memory", String(benchMemoryMiB)];
  return { name: "vm-headless", command: [...(await appCommand("vm-headless")), ...flags] };
}

export function qemuEmulator(guest: BenchGuest): Emulator {
  return { name: "QEMU", command: [qemu, ...qemuArguments({ ...guest, memory: benchMemoryMiB })] };
}

function median(values: number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[Math.floor((sorted.length - 1) / 2)] + sorted[Math.floor(sorted.length / 2)]) / 2;
}

export function geometricMean(values: number[]): number {
  return Math.exp(values.reduce((sum, value) => sum + Math.log(value), 0) / values.length);
}

/** Prints Markdown. The first row is the head. */
export function printTable(rows: string[][]): void {
  const widths = rows[0].map((_, column) => Math.max(...rows.map((cells) => cells[column].length)));
  const rule = widths.map((width, column) => (column === 0 ? "" : ":").padStart(width, "-"));
  for (const cells of [rows[0], rule, ...rows.slice(1)]) {
    const padded = cells.map((cell, column) => (column === 0 ? cell.padEnd(widths[0]) : cell.padStart(widths[column])));
    console.log(`| ${padded.join(" | ")} |`);
  }
}

/** The seconds of a workload, for each emulator. */
export type Medians = (workload: string) => number[];

function printComparison(names: string[], runs: GuestRun[][], workloads: string[], medians: Medians): void {
  const means = runs.map((_, index) => geometricMean(workloads.map((workload) => medians(workload)[index])));
  const peaks = runs.map((own) => Math.max(...own.map((run) => run.peakMiB)));
  const row = (label: string, values: number[], digits: number): string[] => [
    label,
    ...values.map((value) => value.toFixed(digits)),
    ...values.slice(1).map((value) => (values[0] / value).toFixed(2)),
  ];
  printTable([
    [`Seconds, median of ${runs[0].length}`, ...names, ...names.slice(1).map((name) => `Ratio to ${name}`)],
    ...["boot", ...workloads].map((workload) => row(workload, medians(workload), 2)),
    row("Geometric mean, without boot", means, 2),
    row(`Peak MiB, with ${benchMemoryMiB} of RAM`, peaks, 0),
  ]);
}

/**
 * Runs the emulators in turn, VM_BENCH_ROUNDS times, and prints a Markdown table of the first against the others.
 * A wrong checksum ends the benchmark: the speed of a wrong answer means nothing.
 */
export async function compare(emulators: Emulator[], checksums: Record<string, string>): Promise<Medians> {
  const rounds = Number(process.env.VM_BENCH_ROUNDS ?? 3);
  if (!Number.isInteger(rounds) || rounds < 1) throw new Error("VM_BENCH_ROUNDS must be a whole number from 1.");

  const runs = emulators.map((): GuestRun[] => []);
  for (let round = 1; round <= rounds; round++) {
    for (const [index, emulator] of emulators.entries()) {
      console.error(`Round ${round} of ${rounds}: ${emulator.name}`);
      const run = await timeGuest(emulator);
      for (const [workload, expected] of Object.entries(checksums)) {
        const actual = run.checksums.get(workload);
        if (actual !== expected) throw new Error(`On ${emulator.name}, ${workload} gave ${actual}, not ${expected}.`);
      }
      runs[index].push(run);
    }
  }
  const names = emulators.map(({ name }) => name);
  const medians: Medians = (workload) => runs.map((own) => median(own.map((run) => run.seconds.get(workload)!)));
  printComparison(names, runs, Object.keys(checksums), medians);
  return medians;
}
