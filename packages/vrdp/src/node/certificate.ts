import { randomUUID, X509Certificate } from "node:crypto";
import { link, mkdir, open, readFile, rm } from "node:fs/promises";
import { homedir, hostname } from "node:os";
import { dirname, join } from "node:path";
import { createSecureContext, type SecureContext } from "node:tls";

/** Paths of PEM files. */
export interface CertificateFiles {
  readonly certificate: string;
  readonly privateKey: string;
  /** The authority's certificate, which is sent along. */
  readonly authority?: string;
}

export interface Identity {
  readonly context: SecureContext;
  readonly fingerprint: string;
}

const VALID_YEARS = 20;

export async function loadIdentity({ certificate, privateKey, authority }: CertificateFiles): Promise<Identity> {
  const [cert, key, ca] = await Promise.all([certificate, privateKey, authority].map((path) => path && readPem(path)));
  try {
    const context = createSecureContext({ cert: `${cert}\n${ca ?? ""}`, key, minVersion: "TLSv1.2" });
    return { context, fingerprint: new X509Certificate(cert!).fingerprint256.toLowerCase() };
  } catch (cause) {
    const problem = `${certificate} and ${privateKey} are not a certificate and its unencrypted key in PEM`;
    throw new Error(`${problem} (${(cause as Error).message}).`, { cause });
  }
}

/** The self-signed certificate in this file, which is made on first use, so that clients need to trust it only once. */
export async function keptIdentity(file: string = defaultCertificateFile()): Promise<Identity> {
  const files = { certificate: file, privateKey: file };
  try {
    return await loadIdentity(files);
  } catch (error) {
    if (((error as Error).cause as NodeJS.ErrnoException).code !== "ENOENT") throw error;
  }
  const pem = await generatePem();
  try {
    await writeOnce(file, pem);
  } catch (cause) {
    throw new Error(`The RDP certificate cannot be kept in ${file} (${(cause as Error).message}).`, { cause });
  }
  return loadIdentity(files);
}

function defaultCertificateFile(): string {
  const { XDG_CONFIG_HOME, APPDATA } = process.env;
  return join(XDG_CONFIG_HOME || APPDATA || join(homedir(), ".config"), "vm", "rdp-certificate.pem");
}

async function readPem(path: string): Promise<string> {
  try {
    const bytes = await readFile(path);
    // PEM is ASCII, so this undoes a byte order mark and UTF-16 of either order.
    return bytes.toString("latin1").replace(/[^\n\x20-\x7e]/g, "");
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
