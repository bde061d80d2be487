import { constants, createReadStream } from "node:fs";
import { access, appendFile, realpath, rename, rm, open, stat } from "node:fs/promises";
import { dirname } from "node:path";
import { DebugError } from "../errors.js";
import { Trace, type TraceOptions } from "../trace.js";
import { ioFailure } from "./failure.js";

export interface TraceFiles extends Pick<TraceOptions, "report"> {
  /** The addresses, in UTF-8 or UTF-16. A pipe will do. */
  readonly list: string;
  /** Where the CSV goes. */
  readonly output: string;
}

const MAX_LIST_BYTES = 2 ** 28;

/**
 * Reads a list, and makes sure that the result can be written before a guest has spent time on it.
 * @returns The trace, and a function that writes its counts so far.
 */
export async function openTrace(files: TraceFiles): Promise<{ trace: Trace; save: () => Promise<void> }> {
  const { list, output, report } = files;
  const bytes = await readBounded(list).catch((error: unknown) => {
    throw ioFailure(`read the trace list "${list}"`, error);
  });
  const cannotWrite = (error: unknown): never => {
    throw ioFailure(`write the trace to "${output}"`, error);
  };
  const write = await prepareOutput(output, list).catch(cannotWrite);
  const trace = new Trace(decode(bytes, list), { name: list, report });
  return { trace, save: () => write(trace.toCsv()).catch(cannotWrite) };
}

/** Pipes and the files of /proc have no size to check first. */
async function readBounded(path: string): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of createReadStream(path, { highWaterMark: 2 ** 20 })) {
    chunks.push(chunk);
    size += chunk.length;
    if (size > MAX_LIST_BYTES) throw new Error("it is larger than the limit of 256 MiB");
  }
  return Buffer.concat(chunks);
}

/** A list begins with an ASCII character, so a zero byte at its start shows UTF-16 where no byte order mark does. */
function decode(bytes: Buffer, path: string): string {
  const [first, second] = bytes;
  const encoding = first === 0xff || second === 0 ? "utf-16le" : first === 0xfe || first === 0 ? "utf-16be" : "utf-8";
  try {
    // An editor of DOS's line may end a file with Ctrl-Z.
    const text = new TextDecoder(encoding, { fatal: true }).decode(bytes).replace(/\x1a$/, "");
    if (!text.includes("\0")) return text;
  } catch {
    // It gets the same message as binary data.
  }
  const message = `"${path}" is not text in UTF-8 or UTF-16. Save it as UTF-8; for a program, give what nm prints.`;
  throw new DebugError("DBGF_BAD_TRACE", message);
}

async function prepareOutput(path: string, list: string): Promise<(text: string) => Promise<void>> {
  const [existing, input] = await Promise.all([stat(path).catch(() => undefined), stat(list)]);
  if (path === "" || /[/\\]$/.test(path) || existing?.isDirectory()) throw new Error("it is not a file's name");
  if (existing) await access(path, constants.W_OK);
  // Such as /dev/stdout, which a rename would replace even where it leads to a file.
  if (existing && (!existing.isFile() || path.startsWith("/dev/std"))) return (text) => appendFile(path, text);
  if (existing?.ino === input.ino && existing.dev === input.dev) throw new Error("it is the list itself");
  const destination = existing ? await realpath(path) : path;
  await access(`${dirname(destination)}/.`, constants.W_OK);
  return (text) => replaceFile(destination, text);
}

async function replaceFile(path: string, text: string): Promise<void> {
  const temporary = `${path}.${process.pid}.tmp`;
  try {
    const file = await open(temporary, "w");
    try {
      await file.writeFile(text);
      await file.sync();
    } finally {
      await file.close();
    }
    await rename(temporary, path);
  } finally {
    await rm(temporary, { force: true });
  }
}
