// VirtualBox's key store: a disk's key, encrypted with one that is derived from the password, and a digest to check it.
import { decodeText, encodeText, fromBase64, hasSignature, isEqual, latin1, Layout, toBase64 } from "../bytes.js";
import { DiskError, quote } from "../errors.js";
import { randomBytesOf, type DiskCiphers, type DiskFiles } from "../files.js";
import { Xts } from "./xts.js";

export type DiskCipher = "AES-XTS128-PLAIN64" | "AES-XTS256-PLAIN64";

/** What VirtualBox keeps in a medium's properties `CRYPT/KeyId` and `CRYPT/KeyStore`. */
export interface DiskKey {
  /** The name of the password. Disks that share it are unlocked together. */
  readonly id: string;
  /** In base 64. It is of no use without the password, and the disk is of none without it. */
  readonly store: string;
}

export const KEY_BYTES: Record<DiskCipher, number> = { "AES-XTS128-PLAIN64": 32, "AES-XTS256-PLAIN64": 64 };

const NUMBERS = new Layout("little-endian", {
  version: [4, 2],
  keyLength: [70, 4],
  digestLength: [106, 4],
  digestRounds: [142, 4],
  passwordRounds: [178, 4],
  wrappedLength: [182, 4],
});
/** The wrapped key has up to 64 bytes, and each of the others 32. */
const OFFSET = { cipher: 6, derivation: 38, digest: 74, digestSalt: 110, passwordSalt: 146, wrapped: 186 };
const FIELD_BYTES = 32;
const STORE_BYTES = 250;
const MAGIC = "SCNE";
const VERSION = 0x0100;
const ROUNDS = { password: 600_000, digest: 20_000, most: 50_000_000 };

export class KeyStore {
  readonly cipher: DiskCipher;
  private readonly bytes: Uint8Array;
  private readonly hash: string;

  /** @param owner - The image, for messages. */
  constructor(text: string, owner: string) {
    const refuse = (code: "DISK_DAMAGED" | "DISK_UNSUPPORTED", problem: string): never => {
      throw new DiskError(code, `The key store of ${quote(owner)} ${problem}.`);
    };
    this.bytes = fromBase64(text) ?? new Uint8Array();
    if (this.bytes.length !== STORE_BYTES || !hasSignature(this.bytes, MAGIC)) {
      refuse("DISK_DAMAGED", "is damaged. Put it back from a backup");
    }
    const { version, keyLength, wrappedLength, digestLength, ...rounds } = NUMBERS.decode(this.bytes);
    const [cipher, derivation] = [this.text("cipher"), this.text("derivation")];
    if (version !== VERSION) refuse("DISK_UNSUPPORTED", `has version 0x${version.toString(16)}`);
    if (!Object.hasOwn(KEY_BYTES, cipher)) refuse("DISK_UNSUPPORTED", `has the unknown cipher ${quote(cipher)}`);
    this.cipher = cipher as DiskCipher;
    this.hash =
      /^PBKDF2-(SHA1|SHA256|SHA512)$/.exec(derivation)?.[1] ??
      refuse("DISK_UNSUPPORTED", `derives its key with ${quote(derivation)}`);
    const isSound =
      [keyLength, wrappedLength].every((length) => length === KEY_BYTES[this.cipher]) &&
      digestLength === FIELD_BYTES &&
      Object.values(rounds).every((count) => count >= 1 && count <= ROUNDS.most);
    if (!isSound) refuse("DISK_DAMAGED", "has a wrong length or count. Put it back from a backup");
  }

  /** @returns The text of a new store. */
  static async wrap(files: DiskFiles, cipher: DiskCipher, key: Uint8Array, password: string): Promise<string> {
    const bytes = NUMBERS.encode(new Uint8Array(STORE_BYTES), {
      version: VERSION,
      keyLength: key.length,
      wrappedLength: key.length,
      digestLength: FIELD_BYTES,
      digestRounds: ROUNDS.digest,
      passwordRounds: ROUNDS.password,
    });
    bytes.set(latin1(MAGIC));
    bytes.set(latin1(cipher), OFFSET.cipher);
    bytes.set(latin1("PBKDF2-SHA256"), OFFSET.derivation);
    for (const salt of [OFFSET.digestSalt, OFFSET.passwordSalt]) bytes.set(randomBytesOf(files)(FIELD_BYTES), salt);
    const blank = new KeyStore(toBase64(bytes), "a new image");
    bytes.set(await blank.digestOf(files, key), OFFSET.digest);
    bytes.set((await blank.wrapperFor(files, password)).encrypt(0, key), OFFSET.wrapped);
    return toBase64(bytes);
  }

  /** @returns The disk's key, or `undefined` for a wrong password. */
  async unwrap(files: DiskFiles, password: string): Promise<Uint8Array | undefined> {
    const key = (await this.wrapperFor(files, password)).decrypt(0, this.field("wrapped", KEY_BYTES[this.cipher]));
    return isEqual(await this.digestOf(files, key), this.field("digest")) ? key : undefined;
  }

  private async wrapperFor(files: DiskFiles, password: string): Promise<Xts> {
    const { passwordRounds: rounds, keyLength: length } = NUMBERS.decode(this.bytes);
    const [ciphers, salt] = [ciphersOf(files), this.field("passwordSalt")];
    return new Xts(ciphers, await ciphers.pbkdf2(encodeText(password), { hash: this.hash, salt, rounds, length }));
  }

  private async digestOf(files: DiskFiles, key: Uint8Array): Promise<Uint8Array> {
    const [rounds, salt] = [NUMBERS.decode(this.bytes).digestRounds, this.field("digestSalt")];
    return new Uint8Array(await ciphersOf(files).pbkdf2(key, { hash: this.hash, salt, rounds, length: FIELD_BYTES }));
  }

  private field(name: keyof typeof OFFSET, length = FIELD_BYTES): Uint8Array {
    return this.bytes.slice(OFFSET[name], OFFSET[name] + length);
  }

  private text(name: keyof typeof OFFSET): string {
    return decodeText(this.field(name)).split("\0")[0];
  }
}

export function ciphersOf({ ciphers }: DiskFiles): DiskCiphers {
  if (ciphers) return ciphers;
  throw new DiskError("DISK_UNSUPPORTED", "This host has no ciphers for encrypted disks. Decrypt the disk in Node.js.");
}
