import { mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { identityOf } from "./processes.js";

/** A process's claim to a lock. */
export interface Claim {
  readonly name: string;
  readonly pid: number;
  readonly path: string;
  readonly isAlive: boolean;
}

const CLAIM_FILE = /^([\w-]+)\.(\d+)\.([\w-]+)\.\w+$/;

/**
 * Locks across processes. Node.js has no flock, so a claim is a file that names its process, and counts only while
 * that lives. Whoever finds no living claim beside their own has the lock: two may both step back, but never both win.
 */
export class Locks {
  constructor(readonly folder: string) {}

  claims(name?: string): Claim[] {
    return this.list().flatMap((file) => {
      const [, claimed, pid, identity] = CLAIM_FILE.exec(file) ?? [];
      if (!claimed || (name !== undefined && claimed !== name)) return [];
      const isAlive = identityOf(Number(pid)) === identity;
      return { name: claimed, pid: Number(pid), path: join(this.folder, file), isAlive };
    });
  }

  holders(name: string): Claim[] {
    return this.claims(name).filter(({ isAlive }) => isAlive);
  }

  tryAcquire(name: string): Lock | undefined {
    if (this.holders(name).length > 0) return undefined;
    const lock = this.claim(name);
    if (this.holders(name).every(({ path }) => path === lock.path)) return lock;
    lock.release();
    return undefined;
  }

  /** A claim that does not look at others. */
  claim(name: string): Lock {
    const unique = crypto.randomUUID().slice(0, 8);
    const path = join(this.folder, `${name}.${process.pid}.${identityOf(process.pid)}.${unique}`);
    mkdirSync(this.folder, { recursive: true, mode: 0o700 });
    writeFileSync(path, "", { flag: "wx" });
    return new Lock(path);
  }

  private list(): string[] {
    try {
      return readdirSync(this.folder);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === "ENOENT") return [];
      throw error;
    }
  }
}

export class Lock {
  constructor(readonly path: string) {}

  /** Leaves a note for other processes, which they read with {@link noteOf}. */
  setNote(note: object | undefined): void {
    writeFileSync(`${this.path}.tmp`, note ? JSON.stringify(note) : "");
    renameSync(`${this.path}.tmp`, this.path);
  }

  release(): void {
    rmSync(this.path, { force: true });
  }
}

export function noteOf<Note>({ path }: Claim): Note | undefined {
  try {
    return JSON.parse(readFileSync(path, "utf8")) as Note;
  } catch {
    return undefined;
  }
}
