import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { create, list } from "tar";
import { MAX_TESTS, parseTestSet, testSetFiles } from "../manifest.js";
import type { TestSet } from "../test-set.js";

const MAX_ARCHIVE_BYTES = 1024 ** 3;
const MAX_ARCHIVE_FILES = 4 * MAX_TESTS;

/** Saves a test set as a new folder, or as an archive if `path` ends in `.tar.gz` or `.tgz`. It appears whole or not at all. */
export function writeTestSet(path: string, set: TestSet): void {
  const isArchive = /\.(tar\.gz|tgz)$/i.test(path);
  if (!isArchive && existsSync(path) && readdirSync(path).length > 0) {
    throw new Error(`Cannot write the test set ${path}. The folder is not empty.`);
  }
  const files = testSetFiles(set);
  const parent = dirname(resolve(path));
  mkdirSync(parent, { recursive: true });
  const scratch = mkdtempSync(join(parent, ".test-set-"));
  try {
    const folder = join(scratch, "set");
    mkdirSync(folder);
    for (const [name, bytes] of files) writeFileSync(join(folder, name), bytes, { flush: true });
    if (isArchive) {
      const archive: Uint8Array = create({ cwd: folder, gzip: true, portable: true, sync: true }, [
        ...files.keys(),
      ]).read()!;
      writeFileSync(join(scratch, "archive"), archive, { flush: true });
    }
    renameSync(isArchive ? join(scratch, "archive") : folder, path);
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}

/** Reads a test set from a folder or a tar archive. Nothing is unpacked to disk. */
export function readTestSet(path: string): TestSet {
  try {
    if (!existsSync(path)) throw new Error("There is no such file or folder.");
    if (statSync(path).isDirectory()) return parseTestSet((name) => readFromFolder(path, name));
    const files = readArchive(path);
    return parseTestSet((name) => files.get(name.toLowerCase()));
  } catch (cause) {
    throw new Error(`Cannot read the test set ${path}. ${(cause as Error).message}`, { cause });
  }
}

function readFromFolder(folder: string, name: string): Uint8Array | undefined {
  const found = readdirSync(folder).find((candidate) => candidate.toLowerCase() === name.toLowerCase());
  return found === undefined ? undefined : readFileSync(join(folder, found));
}

/** By lower-case name without folders, since people pack a set with its folder around it. */
function readArchive(path: string): Map<string, Uint8Array> {
  const files = new Map<string, Uint8Array>();
  let totalBytes = 0;
  let entryCount = 0;
  list({
    file: path,
    sync: true,
    strict: true,
    onReadEntry: (entry) => {
      totalBytes += entry.size;
      if (totalBytes > MAX_ARCHIVE_BYTES || ++entryCount > MAX_ARCHIVE_FILES) {
        throw new Error(`It unpacks to more than 1 GiB or ${MAX_ARCHIVE_FILES} files.`);
      }
      const chunks: Uint8Array[] = [];
      entry.on("data", (chunk) => chunks.push(chunk));
      entry.on("end", () => files.set(basename(entry.path).toLowerCase(), Buffer.concat(chunks)));
    },
  });
  return files;
}
