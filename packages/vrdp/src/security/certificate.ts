import type { RdpCryptography } from "../platform.js";
import { Writer } from "../wire/writer.js";

// The Terminal Services signing key, little-endian, as [MS-RDPBCGR] §5.3.3.1.1 publishes it. Clients check the
// signature, though it proves nothing.
const SIGNING_MODULUS =
  "3d3a5ebd72433ec94dbbc11e4aba5fcb3e882087eff5c1e2d7b76b9af2524595" +
  "ce63656b583afeef7ce7bffe3df65c7d6c5e06091af561bb2093095f056dea87";
const SIGNING_EXPONENT =
  "87a71932da11875558001616256568f8243ee6fae9674994cf92cc3399e80860" +
  "179a129f24ddb12499c73ab80a7b0ddd350779170b519bb3c7100113e73ff35f";
const [BB_RSA_KEY_BLOB, BB_RSA_SIGNATURE_BLOB] = [6, 8];
const PUBLIC_EXPONENT = 65537;

/** The proprietary certificate of standard RDP security, §2.2.1.4.3.1.1. */
export function encodeProprietaryCertificate(cryptography: RdpCryptography): Uint8Array {
  const modulus = Uint8Array.from(cryptography.rsaModulus).reverse();
  const key = new Writer().ascii("RSA1");
  key.u32(modulus.length + 8, 8 * modulus.length, modulus.length - 1, PUBLIC_EXPONENT);
  key.bytes(modulus).zeros(8);
  const certificate = new Writer().u32(1, 1, 1).u16(BB_RSA_KEY_BLOB, key.length).bytes(key.finish());

  const padded = [...cryptography.digest("md5", certificate.finish()), 0, ...Array<number>(45).fill(0xff), 1];
  const signature = power(toInteger(padded), fromHex(SIGNING_EXPONENT), fromHex(SIGNING_MODULUS));
  const signatureBytes = Array.from({ length: 72 }, (_, index) => Number((signature >> BigInt(8 * index)) & 0xffn));
  return certificate.u16(BB_RSA_SIGNATURE_BLOB, signatureBytes.length).bytes(signatureBytes).finish();
}

function toInteger(littleEndian: number[]): bigint {
  return littleEndian.reduceRight((sum, byte) => (sum << 8n) | BigInt(byte), 0n);
}

function fromHex(littleEndian: string): bigint {
  return toInteger(littleEndian.split(/(?=(?:..)+$)/).map((pair) => parseInt(pair, 16)));
}

function power(base: bigint, exponent: bigint, modulus: bigint): bigint {
  let result = 1n;
  for (; exponent > 0n; exponent >>= 1n, base = (base * base) % modulus) {
    if (exponent & 1n) result = (result * base) % modulus;
  }
  return result;
}
