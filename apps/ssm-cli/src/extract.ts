import { writeSync } from "node:fs";
import { stat, type FileHandle } from "node:fs/promises";
import { pipeline } from "node:stream/promises";
import { verifySavedState, type SavedStateSummary } from "@vm/ssm";
import { extractRam, readScreenshot } from "@vm/ssm/guest";
import { openFile, replaceFile } from "@vm/ssm/node";
import { about, chunksOf, EXIT_FAULTY, Refusal, requireRegularFile, withState } from "./files.js";
import { escapeNonAscii, passName } from "./inspect.js";

export interface ExtractOptions {
  unit?: string;
  instance?: number;
  pass?: number;
  ram?: boolean;
  screenshot?: boolean;
  output: string;
}

const STANDARD_OUTPUT = "-";

export async function extract(path: string, options: ExtractOptions): Promise<void> {
  const { unit, ram, screenshot, output } = options;
  if ([unit !== undefined, ram, screenshot].filter(Boolean).length !== 1) {
    throw new Refusal("Say what to extract with one of --unit NAME, --ram and --screenshot.");
  }
  if (unit === undefined && (options.instance ?? options.pass) !== undefined) {
    throw new Refusal("--instance and --pass go with --unit NAME.");
  }
  const [from, to] = await Promise.all(
    [path, output].map((name) => stat(name, { bigint: true }).catch(() => undefined)),
  );
  if (from?.isFile() && from.dev === to?.dev && from.ino === to.ino) {
    throw new Refusal(`${output} is the saved state itself. Choose another output.`);
  }
  if (ram && (output === STANDARD_OUTPUT || (to && !to.isFile()))) {
    throw new Refusal("RAM is written as a sparse file, so -o must name a regular file.");
  }
  if (unit !== undefined) await extractUnit(path, unit, options);
  else await (ram ? extractRamImage(path, output) : extractScreenshot(path, output));
}

async function extractUnit(path: string, name: string, options: ExtractOptions): Promise<void> {
  await requireRegularFile(path);
  const summary = await about(path, async () => verifySavedState(await openFile(path)));
  const chosen = summary.units.indexOf(chooseUnit(path, summary, name, options));
  await withState(path, async (reader) => {
    for (let skipped = 0; skipped < chosen; skipped++) await reader.nextUnit();
    await writeOutput(options.output, chunksOf((await reader.nextUnit())!));
  });
}

function chooseUnit(
  path: string,
  { units }: SavedStateSummary,
  name: string,
  { instance, pass }: ExtractOptions,
): SavedStateSummary["units"][number] {
  const refuse = (problem: string, choices: unknown[]): never => {
    throw new Refusal(`${path} has ${problem}: ${escapeNonAscii([...new Set(choices)].join(", "))}.`, EXIT_FAULTY);
  };
  const named = units.filter((unit) => unit.name === name);
  if (named.length === 0)
    refuse(
      `no unit "${name}". Its units are`,
      units.map((unit) => unit.name),
    );
  const instances = [...new Set(named.map((unit) => unit.instance))];
  const wanted = instance ?? (instances.length === 1 ? instances[0] : 0);
  const passes = named.filter((unit) => unit.instance === wanted);
  if (passes.length === 0) refuse(`no instance ${wanted} of "${name}". Give --instance one of`, instances);
  return (
    passes.findLast((unit) => pass === undefined || unit.pass === pass) ??
    refuse(
      `no such pass of "${name}". Give --pass one of`,
      passes.map((unit) => passName(unit.pass)),
    )
  );
}

async function extractScreenshot(path: string, output: string): Promise<void> {
  const { png } = await withState(path, readScreenshot);
  if (!png) throw new Refusal(`${path} holds no screenshot.`, EXIT_FAULTY);
  await writeOutput(output, [png.bytes]);
}

function extractRamImage(path: string, output: string): Promise<void> {
  return withState(path, (reader) =>
    replaceOutput(output, async (file) => {
      const size = await extractRam(reader, (address, bytes) => {
        for (let done = 0; done < bytes.length;)
          done += writeSync(file.fd, bytes, done, bytes.length - done, address + done);
      });
      await file.truncate(size);
    }),
  );
}

async function writeOutput(output: string, chunks: Iterable<Uint8Array> | AsyncIterable<Uint8Array>): Promise<void> {
  if (output === STANDARD_OUTPUT) return pipeline(chunks, process.stdout, { end: false });
  await replaceOutput(output, async (file) => {
    for await (const chunk of chunks) await file.writeFile(chunk);
  });
}

/** Charges the system's errors to the output, and leaves those of the saved state to the input. */
function replaceOutput(output: string, write: (file: FileHandle) => Promise<void>): Promise<void> {
  return replaceFile(output, write).catch((error: NodeJS.ErrnoException) => {
    if (error.errno === undefined || error.syscall === "read") throw error;
    return about(output, () => Promise.reject(error));
  });
}
