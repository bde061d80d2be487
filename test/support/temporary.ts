import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

/** The folder of this whole run. The first process to ask owns it, and its workers inherit it. */
export function runDirectory(): string {
  if (!process.env.VM_TEST_DIRECTORY) {
    const directory = mkdtempSync(join(tmpdir(), "vm-test-"));
    process.env.VM_TEST_DIRECTORY = directory;
    process.once("exit", () => rmSync(directory, { recursive: true, force: true }));
  }
  return process.env.VM_TEST_DIRECTORY;
}

/** A new, empty folder outside the checkout, removed when the run ends. */
export function temporaryDirectory(): string {
  return mkdtempSync(join(runDirectory(), "t"));
}
