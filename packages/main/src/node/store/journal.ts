import * as fs from "node:fs";
import { dirname } from "node:path";

/** Changes of several files that happen together or not at all. They are carried out in this order. */
export interface Batch {
  readonly moves: readonly (readonly [from: string, to: string])[];
  readonly writes: readonly (readonly [path: string, text: string])[];
  /** Files, and folders if they are empty. */
  readonly removals: readonly string[];
}

/** Once the journal is on disk the batch counts as done: if this process is killed, the next one finishes it. */
export function commitBatch(journal: string, batch: Batch): void {
  const { moves, writes, removals } = batch;
  const stepCount = moves.length + writes.length + removals.length;
  if (stepCount > 1) writeDurably(journal, JSON.stringify(batch));
  const undos: (() => void)[] = [];
  try {
    for (const [from, to] of moves) {
      move(from, to);
      undos.unshift(() => move(to, from));
    }
    for (const [path, text] of writes) {
      const existed = writeSettings(path, text);
      undos.unshift(() => (existed ? fs.renameSync(previousOf(path), path) : fs.rmSync(path)));
    }
    for (const path of removals) removeQuietly(path);
  } catch (error) {
    for (const undo of undos) undo();
    throw error;
  } finally {
    if (stepCount > 1) removeDurably(journal);
  }
}

/** Each step can be repeated. One that fails is passed over, or no machine could be used at all. */
export function finishBatch(journal: string): void {
  if (!fs.existsSync(journal)) return;
  quietly(() => {
    const { moves, writes, removals } = JSON.parse(fs.readFileSync(journal, "utf8")) as Batch;
    for (const [from, to] of moves) quietly(() => move(from, to));
    for (const [path, text] of writes) quietly(() => writeSettings(path, text));
    for (const path of removals) removeQuietly(path);
  });
  removeDurably(journal);
}

/** Where the last but one version of a settings file is, as in VirtualBox. */
export const previousOf = (path: string): string => `${path}-prev`;
export const temporaryOf = (path: string): string => `${path}-tmp`;

export function removeQuietly(path: string): void {
  quietly(() => (fs.lstatSync(path).isDirectory() ? fs.rmdirSync(path) : fs.unlinkSync(path)));
}

function move(from: string, to: string): void {
  fs.mkdirSync(dirname(to), { recursive: true });
  fs.renameSync(from, to);
  syncFolder(dirname(to));
}

/** @returns Whether the file existed. */
function writeSettings(path: string, text: string): boolean {
  const existed = fs.existsSync(path);
  if (existed) fs.copyFileSync(path, previousOf(path));
  else fs.mkdirSync(dirname(path), { recursive: true });
  writeDurably(existed ? fs.realpathSync(path) : path, text);
  return existed;
}

/** Only the holder of the registry's lock writes, so one temporary name is enough, and none piles up. */
function writeDurably(path: string, text: string): void {
  const temporary = temporaryOf(path);
  const mode = fs.statSync(path, { throwIfNoEntry: false })?.mode ?? 0o600;
  fs.rmSync(temporary, { force: true });
  const file = fs.openSync(temporary, "wx", mode & 0o777);
  try {
    fs.writeFileSync(file, text);
    fs.fsyncSync(file);
  } catch (error) {
    removeQuietly(temporary);
    throw error;
  } finally {
    fs.closeSync(file);
  }
  fs.renameSync(temporary, path);
  syncFolder(dirname(path));
}

function removeDurably(path: string): void {
  fs.rmSync(path, { force: true });
  syncFolder(dirname(path));
}

/** Windows cannot open a folder. */
function syncFolder(path: string): void {
  quietly(() => {
    const folder = fs.openSync(path, "r");
    quietly(() => fs.fsyncSync(folder));
    fs.closeSync(folder);
  });
}

function quietly(step: () => void): void {
  try {
    step();
  } catch {
    // The caller has said why this does no harm.
  }
}
