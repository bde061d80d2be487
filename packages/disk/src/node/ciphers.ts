import { createCipheriv, createDecipheriv, pbkdf2 } from "node:crypto";
import { promisify } from "node:util";
import type { DiskCiphers } from "../files.js";

export const nodeCiphers: DiskCiphers = {
  aes(direction: "encrypt" | "decrypt", key: Uint8Array, blocks: Uint8Array): Uint8Array {
    const name = `aes-${8 * key.length}-ecb`;
    const cipher = direction === "encrypt" ? createCipheriv(name, key, null) : createDecipheriv(name, key, null);
    return cipher.setAutoPadding(false).update(blocks);
  },
  pbkdf2: (secret, { salt, rounds, length, hash }) => promisify(pbkdf2)(secret, salt, rounds, length, hash),
};
