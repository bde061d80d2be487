import { createHash, randomBytes, scrypt, timingSafeEqual } from "node:crypto";
import { promisify } from "node:util";
import type { Authenticator } from "../../security/login-gate.js";

const UNSALTED = /^[0-9a-f]{64}$/i;
/** The parameters are part of the name: N = 16,384, r = 8 and p = 1, with a 32-byte result. */
const SALTED = /^scrypt:([0-9a-f]{32}):([0-9a-f]{64})$/i;
const derive = promisify<string, Buffer, number, Buffer>(scrypt);

/** A salted hash of a password, for the simple store. */
export async function hashPassword(password: string): Promise<string> {
  const salt = randomBytes(16);
  return `scrypt:${salt.toString("hex")}:${(await derive(password, salt, 32)).toString("hex")}`;
}

/** Checks against VBoxAuthSimple's SHA-256 hashes, and against those of {@link hashPassword}. */
export function simpleAuthenticator(users: Readonly<Record<string, string>>): Authenticator {
  const hashes = new Map(Object.entries(users).map(([user, hash]) => [user, hash.trim()]));
  if (hashes.size === 0)
    throw new Error("VBoxAuthSimple has no users, so nobody could log in. Add one with a password hash.");
  for (const [user, hash] of hashes) {
    if (UNSALTED.test(hash) || SALTED.test(hash)) continue;
    throw new Error(`The password hash of "${user}" is neither 64 hexadecimal digits of SHA-256 nor scrypt:SALT:HASH.`);
  }
  const [decoy] = hashes.values();
  return {
    // An unknown name takes as long as a known one.
    logon: async ({ user, password }) => (await matches(password, hashes.get(user) ?? decoy)) && hashes.has(user),
  };
}

async function matches(password: string, hash: string): Promise<boolean> {
  const [, salt, expected = hash] = SALTED.exec(hash) ?? [];
  const actual = salt
    ? await derive(password, Buffer.from(salt, "hex"), 32)
    : createHash("sha256").update(password).digest();
  return timingSafeEqual(actual, Buffer.from(expected, "hex"));
}
