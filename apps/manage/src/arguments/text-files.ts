import { open } from "node:fs/promises";
import { createInterface, type Interface } from "node:readline";
import { Writable } from "node:stream";
import { CommandError } from "../errors.js";

const MAX_BYTES = 2 ** 20;
const REASONS: Record<string, string> = {
  ENOENT: "it does not exist",
  EACCES: "permission is denied",
  EISDIR: "it is a folder",
};

/** A file or pipe of up to 1 MiB. */
export async function readSmallFile(path: string): Promise<Buffer> {
  const bytes = Buffer.alloc(MAX_BYTES + 1);
  let length = 0;
  try {
    for await (const chunk of (await open(path)).createReadStream({ end: MAX_BYTES })) {
      length += (chunk as Buffer).copy(bytes, length);
    }
  } catch (error) {
    const { code = "", message } = error as NodeJS.ErrnoException;
    throw new CommandError(`Cannot read '${path}': ${REASONS[code] ?? message}.`);
  }
  if (length > MAX_BYTES) throw new CommandError(`Cannot use '${path}': it is larger than 1 MiB.`);
  return bytes.subarray(0, length);
}

/** UTF-8, or UTF-16 with a byte order mark. Lines end in LF. */
export async function readTextFile(path: string): Promise<string> {
  const bytes = await readSmallFile(path);
  const encoding = { fffe: "utf-16le", feff: "utf-16be" }[bytes.toString("hex", 0, 2)] ?? "utf-8";
  return new TextDecoder(encoding).decode(bytes).replace(/\r\n?/g, "\n");
}

/** Reads passwords: the first line of a file, or for `-` or `stdin` the next line of the input, without an echo. */
export async function readPasswords(
  ...sources: [source: string | undefined, prompt: string][]
): Promise<(string | undefined)[]> {
  let input: Interface | undefined;
  let lines: AsyncIterator<string, undefined> | undefined;
  async function ask(prompt: string): Promise<string> {
    const terminal = process.stdin.isTTY;
    const silence = new Writable({ write: (_chunk, _encoding, done) => done() });
    input ??= createInterface({ input: process.stdin, output: silence, terminal });
    lines ??= input[Symbol.asyncIterator]();
    if (terminal) process.stderr.write(`${prompt}: `);
    const { value } = await lines.next();
    if (terminal) process.stderr.write("\n");
    if (value === undefined) throw new CommandError("The input ended before the password.");
    return value.replace(/^\ufeff/, "");
  }
  const passwords = [];
  try {
    for (const [source, prompt] of sources) {
      if (source === "-" || source === "stdin") passwords.push(await ask(prompt));
      else passwords.push(source === undefined ? undefined : (await readTextFile(source)).split("\n")[0]);
    }
  } finally {
    input?.close();
  }
  return passwords;
}

export async function readPassword(source: string): Promise<string> {
  const [password = ""] = await readPasswords([source, "Password"]);
  return password;
}
