import { createNodeHost } from "@vm/machine/node";
import { decodeText } from "./config-file.js";
import { UsageError } from "./errors.js";

const MAX_BYTES = 2 ** 20;

/** A certificate, a key or a password, in any of the encodings of a configuration file. */
export async function readTextFile(role: string, path: string): Promise<string> {
  const bytes = await createNodeHost()
    .readFile(path)
    .catch((error: Error) => {
      throw new UsageError(`Cannot read the ${role} "${path}": ${error.message}.`);
    });
  if (bytes.length > MAX_BYTES) throw new UsageError(`The ${role} "${path}" is larger than the limit of 1 MiB.`);
  return decodeText(bytes, path);
}

export async function readPasswordFile(path: string): Promise<string> {
  const [password] = (await readTextFile("password file", path)).split(/[\r\n]/);
  if (password === "") throw new UsageError(`The first line of "${path}" is empty. Put the password there.`);
  return password;
}
