import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { createSecureContext, type SecureContextOptions } from "node:tls";
import { UsageError } from "../errors.js";
import type { Options } from "./options.js";

const TLS_FLAGS = ["keyfile", "passwordfile", "cacert", "capath", "dhfile"] as const;

function attempt<Result>(action: string, work: () => Result): Result {
  try {
    return work();
  } catch (cause) {
    throw new UsageError(`Cannot ${action}: ${(cause as Error).message}.`, { cause });
  }
}

function readText(role: string, path: string): string {
  const bytes = attempt(`read the ${role}`, () => readFileSync(path === "-" ? 0 : path));
  return new TextDecoder(bytes[0] === 0xff ? "utf-16le" : bytes[0] === 0xfe ? "utf-16be" : "utf-8").decode(bytes);
}

/** @returns `undefined` for plain HTTP. */
export function tlsOptions(options: Options): SecureContextOptions | undefined {
  const { ssl, keyfile, passwordfile, cacert, capath, dhfile } = options;
  const stray = TLS_FLAGS.find((flag) => options[flag]);
  if (!ssl && stray) throw new UsageError(`--${stray} needs --ssl.`);
  if (!ssl) return undefined;
  if (!keyfile) throw new UsageError("--ssl needs --keyfile, a PEM file with the private key and the certificate.");

  const pem = readText("key file", keyfile);
  const inFolder = capath ? attempt("read --capath", () => readdirSync(capath, { withFileTypes: true })) : [];
  const authorities = [
    cacert,
    ...inFolder.filter((entry) => !entry.isDirectory()).map(({ name }) => join(capath!, name)),
  ];
  const secure: SecureContextOptions = {
    key: pem,
    cert: pem,
    passphrase: passwordfile ? readText("password file", passwordfile).split(/[\r\n]/)[0] : undefined,
    ca: authorities.flatMap((path) => (path ? [readText("certificate", path)] : [])),
    // For a number of bits, OpenSSL picks well-known parameters that match the key.
    dhparam: !dhfile ? undefined : /^\d+$/.test(dhfile) ? "auto" : readText("Diffie-Hellman file", dhfile),
  };
  attempt(`use the key and the certificate in "${keyfile}"`, () => createSecureContext(secure));
  return secure;
}
