import { existsSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { reportMissing } from "./requirements.js";

const directory = join(tmpdir(), "guests");

export async function hasLinuxGuests(): Promise<boolean> {
  return existsSync(directory) || reportMissing("tests that boot Linux.");
}

export async function referenceGuest(name = "linux64"): Promise<{ kernel: string; initrd: string }> {
  return { kernel: join(directory, name, "vmlinuz"), initrd: join(directory, name, "initrd") };
}
