import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import type { DiskFiles, NewImageFile } from "@vm/disk";
import { hostFiles } from "@vm/disk/node";
import { fail } from "../../errors.js";
import type { Scratch } from "../store/home.js";
import type { Transaction } from "../store/transaction.js";

export function refuseIfExists(path: string): void {
  if (existsSync(path)) fail("VBOX_E_FILE_ERROR", `The file '${path}' already exists (VERR_ALREADY_EXISTS).`);
}

/** New files, which get their names all at once or never. After a kill, the next change of the registry removes them. */
export class Staging {
  private readonly pending = new Map<string, string>();
  /** For `@vm/disk`. Its new images are staged too. */
  readonly files: DiskFiles = { ...hostFiles, create: (path) => this.createImageFile(path) };

  constructor(private readonly scratch: Scratch) {}

  /** Makes an empty file with a hidden name. @returns That name. */
  create(path: string): string {
    const temporary = join(dirname(path), `.appliance-${crypto.randomUUID()}.partial`);
    this.makeFolder(dirname(path));
    this.scratch.add(temporary);
    writeFileSync(temporary, "", { flag: "wx" });
    this.pending.set(path, temporary);
    return temporary;
  }

  temporaryOf(path: string): string {
    return this.pending.get(path)!;
  }

  /** Gives these files their names, in the same transaction as `change`. All others are removed. */
  commit(paths: readonly string[], change?: (transaction: Transaction) => void): Promise<void> {
    return this.scratch.commit((transaction) => {
      paths.forEach(refuseIfExists);
      for (const path of paths) transaction.move(this.temporaryOf(path), path);
      for (const [path, temporary] of this.pending) if (!paths.includes(path)) transaction.remove(temporary);
      change?.(transaction);
    });
  }

  private makeFolder(folder: string): void {
    if (existsSync(folder)) return;
    this.makeFolder(dirname(folder));
    this.scratch.add(folder);
    mkdirSync(folder, { recursive: true });
  }

  private async createImageFile(path: string): Promise<NewImageFile> {
    const file = await hostFiles.open(this.create(path), "write");
    return Object.assign(file, { path, publish: () => file.flush() });
  }
}
