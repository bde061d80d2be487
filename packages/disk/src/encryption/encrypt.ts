import type { ImageDisk } from "../disk.js";
import { badRequest, checkChoice, quote } from "../errors.js";
import { randomBytesOf, type DiskFiles } from "../files.js";
import type { Identity } from "../formats/format.js";
import { overlayPaths } from "../maintenance/overlays.js";
import { removeFile, replacementOf } from "../maintenance/replace.js";
import { linkTo, openUnused, writeReplacement, type ChangeOptions } from "../maintenance/rewrite.js";
import { relativeName } from "../paths.js";
import { finishKeyChange, keyFileOf, writeKeyFile } from "./key-file.js";
import { ciphersOf, KEY_BYTES, KeyStore, type DiskCipher, type DiskKey } from "./key-store.js";
import { Xts } from "./xts.js";

export interface EncryptOptions extends ChangeOptions {
  /** That of a disk that is encrypted already. */
  readonly oldPassword?: string;
  /** Without one, the disk is decrypted. */
  readonly newPassword?: string;
  /** The name of the new password. By default that of the old one. */
  readonly keyId?: string;
  /** By default the disk's present one, or else `AES-XTS256-PLAIN64`. */
  readonly cipher?: DiskCipher;
  /** Every differencing image that descends from the base. A checkpoint's overlays are found without this. */
  readonly children?: readonly string[];
  /** Called once the change is made, for a caller that keeps a copy of the key. */
  record?(key: DiskKey | undefined): void | Promise<void>;
}

interface NewKey {
  readonly key: DiskKey;
  readonly secret: Uint8Array;
}

/**
 * Encrypts or decrypts a base image and its descendants, or changes their password. After a kill they are all as
 * before or all as after. Only a change of the password alone needs no room for a copy of them.
 */
export async function encryptDisk(files: DiskFiles, path: string, options: EncryptOptions): Promise<void> {
  const family = await openFamily(files, path, options);
  const [base] = family;
  try {
    const oldSecret = await unlockFamily(family, options);
    const newKey = await makeKey(files, base, oldSecret, options);
    const key = newKey?.key;
    if (newKey?.secret === oldSecret) await writeKeyFile(files, base.path, { key });
    else await recode(files, family, newKey, options);
    await options.record?.(key);
    // Until now it had to outrank the caller's copy of the old key.
    if (!key) await removeFile(files, keyFileOf(base.path));
  } finally {
    await Promise.allSettled(family.map((disk) => disk.close()));
  }
}

/** Each image comes after its parent. */
async function openFamily(files: DiskFiles, path: string, options: EncryptOptions): Promise<ImageDisk[]> {
  const named = await Promise.all([path, ...(options.children ?? [])].map((name) => files.realPath(name)));
  const overlays = await Promise.all(named.map((name) => overlayPaths(files, name)));
  const paths = [...new Set([...named, ...overlays.flat()])];
  const family = await openUnused(files, paths, {
    ...options,
    allowFolders: [...paths, ...(options.allowFolders ?? [])],
  });
  const stranger = family.find((disk, index) => (index === 0 ? disk.parent : !paths.includes(disk.parent?.path ?? "")));
  if (!stranger) return family.sort((a, b) => a.chain.length - b.chain.length);
  await Promise.allSettled(family.map((disk) => disk.close()));
  throw badRequest(
    stranger === family[0]
      ? `${quote(stranger.path)} is a differencing image. Name its base, ${quote(stranger.chain.at(-1)!.path)}.`
      : `${quote(stranger.path)} is no child of ${quote(paths[0])} or of its other children.`,
  );
}

async function unlockFamily(family: ImageDisk[], options: EncryptOptions): Promise<Uint8Array | undefined> {
  const [{ encryption, path }] = family;
  if (!encryption) {
    if (options.oldPassword) throw badRequest(`${quote(path)} is not encrypted. Leave the old password out.`);
    if (!options.newPassword) throw badRequest(`${quote(path)} is not encrypted. Give a new password to encrypt it.`);
    return undefined;
  }
  if (!options.oldPassword) encryption.unlocked();
  const secret = await encryption.unlock(options.oldPassword!);
  for (const child of family.slice(1)) await child.unlock(options.oldPassword!);
  return secret;
}

async function makeKey(
  files: DiskFiles,
  base: ImageDisk,
  oldSecret: Uint8Array | undefined,
  { newPassword, keyId: id = base.key?.id, cipher = base.cipher ?? "AES-XTS256-PLAIN64" }: EncryptOptions,
): Promise<NewKey | undefined> {
  if (!newPassword) return undefined;
  checkChoice("cipher", cipher, Object.keys(KEY_BYTES));
  if (!id) throw badRequest("A new password needs an ID, by which a machine will ask for it.");
  const secret = oldSecret && cipher === base.cipher ? oldSecret : randomBytesOf(files)(KEY_BYTES[cipher]);
  return { secret, key: { id, store: await KeyStore.wrap(files, cipher, secret, newPassword) } };
}

/** The images get new generations, so that a child that was left out is refused and not misread. */
async function recode(
  files: DiskFiles,
  family: readonly ImageDisk[],
  newKey: NewKey | undefined,
  { signal, onProgress }: EncryptOptions,
): Promise<void> {
  const xts = newKey && new Xts(ciphersOf(files), newKey.secret);
  const identities = new Map<string, Identity>();
  try {
    for (const [index, disk] of family.entries()) {
      const { parent } = disk;
      const identity = await writeReplacement(files, disk, {
        source: disk,
        base: parent,
        parent: parent && { ...linkTo(disk.path, parent), ...identities.get(parent.path) },
        generation: undefined,
        encode: xts && ((offset, bytes) => xts.encrypt(offset, bytes)),
        signal,
        onProgress: (fraction) => onProgress?.((index + fraction) / family.length),
      });
      identities.set(disk.path, identity);
    }
  } catch (error) {
    await Promise.allSettled(family.map((disk) => removeFile(files, replacementOf(disk.path))));
    throw error;
  }
  const [{ path: base }] = family;
  const extents = family.flatMap((disk) => disk.extentPaths);
  const namesOf = (paths: string[]): string[] => paths.map((path) => relativeName(base, path));
  const pending = { replace: namesOf(family.map(({ path }) => path)), remove: namesOf(extents) };
  await writeKeyFile(files, base, { key: newKey?.key, pending });
  await Promise.all(family.map((disk) => disk.close()));
  await finishKeyChange(files, base, (path) => extents.includes(path));
}
