import { constants, createHash, generateKeyPair, privateDecrypt, randomBytes } from "node:crypto";
import { promisify } from "node:util";
import type { RdpCryptography, RdpPlatform } from "../platform.js";
import { type Authenticator, LoginGate } from "../security/login-gate.js";

const clock: RdpPlatform = {
  now: () => performance.now(),
  setTimer(delayMs, onExpiry) {
    if (delayMs === 0) {
      const immediate = setImmediate(onExpiry);
      return () => clearImmediate(immediate);
    }
    const timeout = setTimeout(onExpiry, delayMs);
    return () => clearTimeout(timeout);
  },
};

export async function createPlatform(withStandardSecurity: boolean): Promise<RdpPlatform> {
  return { ...clock, cryptography: withStandardSecurity ? await createCryptography() : undefined };
}

/** One login, with its slowing of repeated tries, for several servers. */
export function createLoginGate(authenticator: Authenticator): LoginGate {
  return new LoginGate(authenticator, clock);
}

async function createCryptography(): Promise<RdpCryptography> {
  const { publicKey, privateKey } = await promisify(generateKeyPair)("rsa", { modulusLength: 2048 });
  return {
    randomBytes,
    digest: (algorithm, data) => createHash(algorithm).update(data).digest(),
    rsaModulus: Buffer.from(publicKey.export({ format: "jwk" }).n!, "base64url"),
    rsaDecrypt: (block) => privateDecrypt({ key: privateKey, padding: constants.RSA_NO_PADDING }, block),
  };
}
