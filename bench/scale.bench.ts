// How much slower the same work gets with ten times the working set, and with 3 GiB of RAM, beside QEMU's TCG.
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { hasLinuxGuests, hasQemu, hasTools, referenceGuest, temporaryDirectory } from "../test/support/index.js";
import { benchCommandLine, compare, geometricMean, ourEmulator, printTable, qemuEmulator } from "./support/compare.js";
import type { Emulator } from "./support/time-guest.js";

if (!hasTools({ gcc: "gcc" }) || !hasQemu() || !(await hasLinuxGuests())) process.exit(1);

// The same number of random updates in a table of so many MiB. The marks leave out the first touch of each page.
const source = String.raw`
  #include <stdio.h>
  #include <stdlib.h>
  int main(int count, char **arguments) {
    unsigned long words = atol(arguments[1]) << 17, *table = malloc(8 * words), random = 1, sum = 0;
    for (unsigned long i = 0; i < words; i++) table[i] = i;
    printf("BEGIN random-%sMiB\n", arguments[1]);
    fflush(stdout);
    for (int i = 0; i < 30000000; i++) {
      random = random * 6364136223846793005 + 1442695040888963407;
      sum += table[(random >> 32) * words >> 32] += sum;
    }
    printf("END random-%sMiB %lx\n", arguments[1], sum);
  }`;
const program = join(temporaryDirectory(), "update");
execFileSync("gcc", ["-O2", "-static", "-x", "c", "-o", program, "-"], { input: source });

const sorting = (lines: number): string => `seq ${lines} | rev | sort | md5sum | cut -c1-8`;
const onHost = (command: string): string =>
  execFileSync("/bin/sh", ["-c", command], { env: { LC_ALL: "C" }, encoding: "latin1" })
    .trim()
    .split(" ")
    .at(-1)!;
const [tableSizes, lineCounts] = [[32, 320], [100_000, 1_000_000]]; // prettier-ignore
const checksums = Object.fromEntries([
  ...tableSizes.map((size) => [`random-${size}MiB`, onHost(`${program} ${size}`)]),
  ...lineCounts.map((lines) => [`sort-${lines}`, onHost(sorting(lines))]),
]);
const job = [
  ...tableSizes.map((size) => `/update ${size}`),
  ...lineCounts.map((lines) => `echo BEGIN sort-${lines}; echo END sort-${lines} $(${sorting(lines)})`),
].join("\n");

const files = [{ path: "/update", contents: readFileSync(program), mode: 0o755 }];
const guest = { ...(await referenceGuest("linux64", { job, files })), append: benchCommandLine };
const withMoreRam = ({ name, command }: Emulator, flag: string): Emulator => ({
  name: `${name}, 3 GiB`,
  command: [...command, flag, "3072"],
});
const [ours, peer] = [await ourEmulator(guest), qemuEmulator(guest)];
const emulators = [ours, peer, withMoreRam(ours, "--memory"), withMoreRam(peer, "-m")];
const medians = await compare(emulators, checksums);

// Each takes the index of an emulator with little RAM.
const growth = (small: string, large: string) => (index: number) => medians(large)[index] / medians(small)[index];
const slowdowns = {
  "Ten times the table": growth(`random-${tableSizes[0]}MiB`, `random-${tableSizes[1]}MiB`),
  "Ten times the lines": growth(`sort-${lineCounts[0]}`, `sort-${lineCounts[1]}`),
  "3 GiB of RAM, geometric mean": (index: number) =>
    geometricMean(Object.keys(checksums).map((workload) => medians(workload)[index + 2] / medians(workload)[index])),
};
console.log();
printTable([
  ["Times as long with", ours.name, peer.name],
  ...Object.entries(slowdowns).map(([label, slowdown]) => [label, slowdown(0).toFixed(2), slowdown(1).toFixed(2)]),
]);
