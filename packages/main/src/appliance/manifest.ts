// The checksums of a package's files (DSP0243 §5.1).
import { badAppliance, quote } from "./errors.js";

export interface Checksum {
  /** In lower case, such as `sha256`. */
  readonly algorithm: string;
  readonly name: string;
  readonly digest: string;
}

function decode(bytes: Uint8Array): string {
  return new TextDecoder(bytes[0] === 0xff ? "utf-16le" : bytes[0] === 0xfe ? "utf-16be" : "utf-8").decode(bytes);
}

/** VirtualBox writes `SHA1 (name) = digest`, and VMware `SHA256(name)= digest`. */
export function parseManifest(bytes: Uint8Array): Checksum[] {
  const lines = decode(bytes)
    .split(/[\r\n]+/)
    .map((line) => line.trim());
  return lines.filter(Boolean).map((line) => {
    const match = /^(MD5|SHA(?:2?-)?(?:1|256|384|512)) ?\((.+)\) ?= ?([\da-f]+)$/is.exec(line);
    if (!match) throw badAppliance(`The line ${quote(line)} of its manifest is not of the form SHA256(FILE)= DIGEST.`);
    // OpenSSL 3 calls SHA-256 "SHA2-256".
    return { algorithm: match[1].toLowerCase().replace(/2?-/, ""), name: match[2], digest: match[3].toLowerCase() };
  });
}

export function writeManifest(checksums: readonly Checksum[]): string {
  return checksums.map(({ algorithm, name, digest }) => `${algorithm.toUpperCase()}(${name})= ${digest}\n`).join("");
}
