import { roundUp, SECTOR_SIZE } from "../bytes.js";
import type { Contents } from "../contents.js";
import { DiskError, quote } from "../errors.js";
import type { DiskFiles } from "../files.js";
import { ciphersOf, KeyStore, type DiskCipher, type DiskKey } from "./key-store.js";
import { Xts } from "./xts.js";

/** The key that all images of a chain share, and the plain view of their sectors that it gives. */
export class Encryption {
  private readonly store: KeyStore;
  private xts: Xts | undefined;

  /** @param path - That of the chain's base. */
  constructor(
    private readonly files: DiskFiles,
    readonly key: DiskKey,
    private readonly path: string,
  ) {
    this.store = new KeyStore(key.store, path);
  }

  get cipher(): DiskCipher {
    return this.store.cipher;
  }

  get isLocked(): boolean {
    return !this.xts;
  }

  /** @returns The disk's own key. */
  async unlock(password: string): Promise<Uint8Array> {
    const secret = await this.store.unwrap(this.files, password);
    if (!secret) {
      throw new DiskError(
        "DISK_WRONG_PASSWORD",
        `The password for ${quote(this.path)} is wrong. Its ID is ${quote(this.key.id)}.`,
      );
    }
    this.xts = new Xts(ciphersOf(this.files), secret);
    return secret;
  }

  lock(): void {
    this.xts = undefined;
  }

  async read(stored: Pick<Contents, "read">, offset: number, target: Uint8Array): Promise<void> {
    const xts = this.unlocked();
    const { start, sectors } = sectorsAround(offset, target.length);
    await stored.read(start, sectors);
    target.set(xts.decrypt(start, sectors).subarray(offset - start, offset - start + target.length));
  }

  async write(stored: Omit<Contents, "size">, offset: number, source: Uint8Array): Promise<void> {
    const xts = this.unlocked();
    if (offset % SECTOR_SIZE === 0 && source.length % SECTOR_SIZE === 0) {
      return stored.write(offset, xts.encrypt(offset, source));
    }
    const { start, sectors } = sectorsAround(offset, source.length);
    await this.read(stored, start, sectors);
    sectors.set(source, offset - start);
    await stored.write(start, xts.encrypt(start, sectors));
  }

  /** @throws `DISK_NEEDS_PASSWORD` */
  unlocked(): Xts {
    if (this.xts) return this.xts;
    const message = `${quote(this.path)} is encrypted. Give its password, whose ID is ${quote(this.key.id)}.`;
    throw new DiskError("DISK_NEEDS_PASSWORD", message);
  }
}

function sectorsAround(offset: number, length: number): { start: number; sectors: Uint8Array } {
  const start = offset - (offset % SECTOR_SIZE);
  return { start, sectors: new Uint8Array(roundUp(offset + length, SECTOR_SIZE) - start) };
}
