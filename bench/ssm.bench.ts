// Saves and loads 256 MiB of mixed pages through a file, beside a small C program on liblzf and zlib.
// Times are CPU seconds of the whole process, so other work on the machine does not count.
import { execFileSync } from "node:child_process";
import { randomFillSync } from "node:crypto";
import { statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createRamUnit } from "../packages/ssm/src/guest/index.js";
import { SavedStateManager } from "../packages/ssm/src/index.js";
import { openFile, saveToFile } from "../packages/ssm/src/node/index.js";
import { hasTools, repositoryRoot, temporaryDirectory } from "../test/support/index.js";

const MIB = 2 ** 20;
const PAGE_BYTES = 4096;
const TOTAL_BYTES = 256 * MIB;
const ROUNDS = 5;
const TARGET_RATIO = 1.5;

type Times = { save: number; load: number };

/** Words in an order that does not repeat, so that matches are short, as they are in real text. */
function prose(length: number): Buffer {
  const words = `the of and to in is that for it as with was on be by at this have from or one had not but what all were
    when we there can an your which their said if do will each about how up out them then she many some so these would
    other into has more her two like him see time could no make than first been its who now people my made over did down
    memory machine device interrupt register processor translation checksum directory snapshot`.split(/\s+/);
  const text = Buffer.alloc(length);
  for (let at = 0, seed = 1; at < length;) {
    seed = Math.imul(seed, 1103515245) + 12345;
    at += text.write(`${words[(seed >>> 16) % words.length]} `, at);
  }
  return text;
}

/** Zero, text, random and half-random pages take turns. */
function mixedPages(): Uint8Array {
  const memory = new Uint8Array(TOTAL_BYTES);
  const text = prose(4 * MIB);
  for (let at = 0; at < TOTAL_BYTES; at += 4 * PAGE_BYTES) {
    const textStart = (at / 4) % text.length;
    memory.set(text.subarray(textStart, textStart + PAGE_BYTES), at + PAGE_BYTES);
    randomFillSync(memory, at + 2 * PAGE_BYTES, 1.5 * PAGE_BYTES);
  }
  return memory;
}

async function cpuSeconds(work: () => Promise<void>): Promise<number> {
  const before = process.cpuUsage();
  await work();
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 1e6;
}

function managerOf(bytes: Uint8Array): SavedStateManager {
  const manager = new SavedStateManager();
  manager.register(createRamUnit([{ name: "ram", bytes, isUntouched: () => true }]));
  return manager;
}

async function timeOurs(memory: Uint8Array, path: string): Promise<Times> {
  const loaded = new Uint8Array(memory.length);
  const save = await cpuSeconds(() => saveToFile(managerOf(memory), path));
  const load = await cpuSeconds(async () => managerOf(loaded).load(await openFile(path)));
  if (Buffer.compare(memory, loaded) !== 0) throw new Error("What was loaded is not what was saved.");
  return { save, load };
}

function median(rounds: Times[], step: keyof Times): number {
  return rounds.map((times) => times[step]).sort((a, b) => a - b)[rounds.length >> 1];
}

if (hasTools({ gcc: "gcc", "/usr/include/liblzf/lzf.h": "liblzf-dev", "/usr/include/zlib.h": "zlib1g-dev" })) {
  const directory = temporaryDirectory();
  const [peer, pages, peerFile, ourFile] = ["peer", "pages", "peer.out", "our.sav"].map((name) =>
    join(directory, name),
  );
  const source = join(repositoryRoot, "bench", "ssm-peer.c");
  execFileSync("gcc", ["-O2", "-I/usr/include/liblzf", source, "-o", peer, "-llzf", "-lz"]);
  const memory = mixedPages();
  writeFileSync(pages, memory);

  const ours: Times[] = [];
  const theirs: Times[] = [];
  for (let round = 0; round < ROUNDS; round++) {
    const [save, load] = execFileSync(peer, [pages, peerFile], { encoding: "utf8" }).split(" ").map(Number);
    theirs.push({ save, load });
    ours.push(await timeOurs(memory, ourFile));
  }

  for (const step of ["save", "load"] as const) {
    const [our, their] = [median(ours, step), median(theirs, step)];
    const verdict = `${(our / their).toFixed(2)} times C, target at most ${TARGET_RATIO}`;
    console.log(`${step}: ${our.toFixed(2)} s, C ${their.toFixed(2)} s: ${verdict}`);
    if (our / their > TARGET_RATIO) process.exitCode = 1;
  }
  const [ourSize, theirSize] = [ourFile, peerFile].map((path) => (statSync(path).size / MIB).toFixed(1));
  console.log(`size: ${ourSize} MiB, C ${theirSize} MiB`);
}
