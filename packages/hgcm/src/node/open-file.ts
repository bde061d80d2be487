import { closeSync, fchmodSync, fstatSync, fsyncSync, ftruncateSync, futimesSync, readSync, writeSync } from "node:fs";
import type { FileChanges, FileFacts, HostFolderFile } from "../folders/host-folder.js";

export class OpenFile implements HostFolderFile {
  constructor(private readonly descriptor: number) {}

  read(target: Uint8Array, offset: number): number {
    let done = 0;
    while (done < target.length) {
      const count = readSync(this.descriptor, target, done, target.length - done, offset + done);
      if (count === 0) break;
      done += count;
    }
    return done;
  }

  write(bytes: Uint8Array, offset: number): number {
    return writeSync(this.descriptor, bytes, 0, bytes.length, offset);
  }

  stat(): FileFacts {
    return fstatSync(this.descriptor, { bigint: true });
  }

  change(changes: FileChanges): void {
    if (changes.mode !== undefined) fchmodSync(this.descriptor, changes.mode);
    const times = newTimes(changes, this.stat());
    if (times) futimesSync(this.descriptor, ...times);
  }

  truncate(size: number): void {
    ftruncateSync(this.descriptor, size);
  }

  flush(): void {
    fsyncSync(this.descriptor);
  }

  close(): void {
    closeSync(this.descriptor);
  }
}

/** The arguments of `utimes`, if a time is to change. They are text, since Node.js takes a negative number for "now". */
export function newTimes({ atimeNs, mtimeNs }: FileChanges, old: FileFacts): [string, string] | undefined {
  if (atimeNs === undefined && mtimeNs === undefined) return undefined;
  // Node.js cuts a time to whole microseconds. Half of one more keeps a rounding error from losing the last.
  const seconds = (ns: bigint): string => String((Number(ns / 1000n) + (ns % 1_000_000_000n > 0n ? 0.5 : 0)) / 1e6);
  return [seconds(atimeNs ?? old.atimeNs), seconds(mtimeNs ?? old.mtimeNs)];
}
