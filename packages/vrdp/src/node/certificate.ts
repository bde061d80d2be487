import { randomUUID, X509Certificate } from "node:crypto";
import { link, mkdir, open, readFile, rm } from "node:fs/promises";
import { homedir, hostname } from "node:os";
import { dirname, join } from "node:path";
import { createSecureContext } from "node:tls";

/** Paths of PEM files. */
export interface CertificateFiles {
  readonly certificate: string;
  readonly privateKey: string;
  /** The authority's certificate, which is sent along. */
  readonly authority?: string;
}

/** Where a server's certificate comes from. */
export interface CertificateOptions {
  /** Without it, a self-signed certificate is made once and kept. */
  readonly certificate?: CertificateFiles;
  /** Where that one is kept. The default is `vm/rdp-certificate.pem` in the user's configuration folder. */
  readonly keptCertificateFile?: string;
}

/** A certificate's chain and key in PEM, named as the options of `node:tls` are. */
export interface ServerCertificate {
  readonly cert: string;
  readonly key: string;
  /** Its SHA-256, as hexadecimal bytes with colons. */
  readonly fingerprint: string;
}

const VALID_YEARS = 20;

/** The certificate that `listenRdp` would use, for another server of the same machine. */
export function loadCertificate(options: CertificateOptions = {}): Promise<ServerCertificate> {
  return options.certificate ? readCertificate(options.certificate) : keptCertificate(options.keptCertificateFile);
}

async function readCertificate({ certificate, privateKey, authority }: CertificateFiles): Promise<ServerCertificate> {
  const [own, key, ca] = await Promise.all([
    readPem(certificate),
    readPem(privateKey),
    authority && readPem(authority),
  ]);
  const cert = `${own}\n${ca ?? ""}`;
  try {
    createSecureContext({ cert, key }); // It checks that the two belong together.
    return { cert, key, fingerprint: new X509Certificate(own).fingerprint256.toLowerCase() };
  } catch (cause) {
    const problem = `${certificate} and ${privateKey} are not a certificate and its unencrypted key in PEM`;
    throw new Error(`${problem} (${(cause as Error).message}).`, { cause });
  }
}

/** The self-signed certificate in this file, which is made on first use, so that clients need to trust it only once. */
async function keptCertificate(file: string = defaultCertificateFile()): Promise<ServerCertificate> {
  const files = { certificate: file, privateKey: file };
  try {
    return await readCertificate(files);
  } catch (error) {
    if (((error as Error).cause as NodeJS.ErrnoException).code !== "ENOENT") throw error;
  }
  const pem = await generatePem();
  try {
    await writeOnce(file, pem);
  } catch (cause) {
    throw new Error(`The certificate cannot be kept in ${file} (${(cause as Error).message}).`, { cause });
  }
  return readCertificate(files);
}

function defaultCertificateFile(): string {
  const { XDG_CONFIG_HOME, APPDATA } = process.env;
  return join(XDG_CONFIG_HOME || APPDATA || join(homedir(), ".config"), "vm", "rdp-certificate.pem");
}

async function readPem(path: string): Promise<string> {
  try {
    const bytes = await readFile(path);
    // PEM is ASCII, so this undoes a byte order mark and UTF-16 of either order.
    return bytes
      .toString("latin1")
      .replace(/[^\r\n\x20-\x7e]/g, "")
      .replace(/\r\n?/g, "\n");
  } catch (cause) {
    throw new Error(`${path} cannot be read (${(cause as NodeJS.ErrnoException).code}).`, { cause });
  }
}

async function generatePem(): Promise<string> {
  const { generate } = await import("selfsigned");
  const notAfterDate = new Date();
  notAfterDate.setFullYear(notAfterDate.getFullYear() + VALID_YEARS);
  const names = [hostname(), "localhost"].map((value) => ({ type: 2 as const, value }));
  const addresses = ["127.0.0.1", "::1"].map((ip) => ({ type: 7 as const, ip }));
  const pair = await generate([{ name: "commonName", value: hostname() }], {
    keySize: 2048,
    algorithm: "sha256",
    notAfterDate,
    extensions: [
      { name: "keyUsage", digitalSignature: true, keyEncipherment: true },
      { name: "extKeyUsage", serverAuth: true },
      { name: "subjectAltName", altNames: [...names, ...addresses] },
    ],
  });
  return `${pair.cert.trim()}\n${pair.private.trim()}\n`;
}

/** If two servers start at once, the first file stays and both use it. */
async function writeOnce(path: string, text: string): Promise<void> {
  await mkdir(dirname(path), { recursive: true, mode: 0o700 });
  const temporary = `${path}.${randomUUID()}`;
  const file = await open(temporary, "wx", 0o600);
  try {
    await file.writeFile(text);
    await file.sync();
    await link(temporary, path);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== "EEXIST") throw error;
  } finally {
    await file.close();
    await rm(temporary);
  }
}
