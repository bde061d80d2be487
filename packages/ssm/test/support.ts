import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { hasTools, sharedPath, temporaryDirectory } from "../../../test/support/index.js";
import { SavedStateError, SavedStateManager, type Unit } from "../src/index.js";

export const hasSavcheck = hasTools({ python3: "python3" });
export const samples = sharedPath("saved-states");
export const sampleNames = ["basic", "pages", "instances", "live", "vm", "v1_2", "v1_1"];

export const samplePath = (name: string) => join(samples!, name);
export const sample = (name: string) => new Uint8Array(readFileSync(samplePath(`${name}.sav`)));

export function fileWith(bytes: Uint8Array) {
  const path = join(temporaryDirectory(), "state.sav");
  writeFileSync(path, bytes);
  return path;
}

/** What the independent reader prints. It throws if the reader refuses the file. */
export function savcheckText(path: string) {
  return execFileSync("python3", [fileURLToPath(new URL("savcheck.py", import.meta.url)), path], { encoding: "utf8" });
}

export function savcheck(bytes: Uint8Array) {
  return JSON.parse(savcheckText(fileWith(bytes))) as {
    header: { flags: number };
    units: { name: string; pass: number; length: number; sha256: string }[];
  };
}

export function managerWith(...units: Unit[]) {
  const manager = new SavedStateManager();
  for (const unit of units) manager.register(unit);
  return manager;
}

export async function refusal(work: Promise<unknown>) {
  const outcome = await work.then(
    () => new Error("It was not refused."),
    (error: unknown) => error,
  );
  if (outcome instanceof SavedStateError) return outcome;
  throw outcome;
}

export async function* inChunks(bytes: Uint8Array, size: number) {
  for (let at = 0; at < bytes.length; at += size) yield await Promise.resolve(bytes.subarray(at, at + size));
}

export const same = (a: Uint8Array, b: Uint8Array) => Buffer.compare(a, b) === 0;
export const joined = (...parts: Uint8Array[]) => new Uint8Array(Buffer.concat(parts));

// The three patterns that the sample files are filled with.
export const zeros = (length: number) => new Uint8Array(length);

export function text(length: number, start: number) {
  const sentence = "The quick brown fox jumps over the lazy dog. ";
  return zeros(length).map((_, i) => sentence.charCodeAt((i + start) % sentence.length));
}

export function random(length: number, seed: number) {
  return zeros(length).map(() => {
    seed ^= seed << 13;
    seed ^= seed >>> 17;
    return (seed ^= seed << 5);
  });
}
