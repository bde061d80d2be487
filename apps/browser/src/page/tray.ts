// The user's own files. They stay chosen from one machine to the next, but a reload forgets them.
import { signal } from "@preact/signals";
import type { ChosenFile, FileRole } from "../protocol.js";
import { guessRole } from "./file-roles.js";
import { notifyOfError } from "./notices.js";

export const tray = signal<readonly ChosenFile[]>([]);

/** A file takes the place of one with its name. A machine has one state, kernel and initrd, so those do too. */
export async function addFiles(files: Iterable<File>): Promise<void> {
  for (const file of [...files]) {
    try {
      const role = await guessRole(file);
      const isSingle = role === "state" || role === "kernel" || role === "initrd";
      const others = tray.value.filter((other) => other.file.name !== file.name && !(isSingle && other.role === role));
      tray.value = [...others, { file, role }];
    } catch (error) {
      notifyOfError(error);
    }
  }
}

export function setRole(file: File, role: FileRole): void {
  tray.value = tray.value.map((chosen) => (chosen.file === file ? { file, role } : chosen));
}

export function removeFile(file: File): void {
  tray.value = tray.value.filter((chosen) => chosen.file !== file);
}

export function chosenImages(): ChosenFile[] {
  return tray.value.filter(({ role }) => ["cdrom", "disk", "floppy", "part"].includes(role));
}
