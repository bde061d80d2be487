import { stat } from "node:fs/promises";
import { getSystemErrorMap } from "node:util";
import { openSavedState, SavedStateError, type SavedStateReader, type UnitReader } from "@vm/ssm";
import { openFile } from "@vm/ssm/node";

export const EXIT_FAULTY = 1;
export const EXIT_TROUBLE = 2;
export const STEP_BYTES = 2 ** 20;

/** What the user is told in one line. */
export class Refusal extends Error {
  readonly exitCode: number;

  constructor(message: string, exitCode: number = EXIT_TROUBLE) {
    super(message);
    this.exitCode = exitCode;
  }
}

/** Puts the file's name in front of a damaged state's or the system's complaint. */
export async function about<Result>(path: string, work: () => Promise<Result>): Promise<Result> {
  try {
    return await work();
  } catch (error) {
    if (error instanceof SavedStateError) throw new Refusal(`${path}: ${error.message}`, EXIT_FAULTY);
    const reason = getSystemErrorMap().get((error as NodeJS.ErrnoException).errno ?? 0)?.[1];
    throw reason ? new Refusal(`${path}: ${reason}.`) : error;
  }
}

export async function withState<Result>(
  path: string,
  use: (reader: SavedStateReader) => Promise<Result>,
): Promise<Result> {
  return about(path, async () => {
    const reader = await openSavedState(await openFile(path));
    try {
      return await use(reader);
    } finally {
      await reader.close();
    }
  });
}

export async function requireRegularFile(path: string): Promise<void> {
  const status = await about(path, () => stat(path));
  if (!status.isFile()) throw new Refusal(`${path} is read twice, so it must be a regular file.`);
}

export async function* chunksOf(unit: UnitReader): AsyncGenerator<Uint8Array> {
  while (await unit.prefetch(STEP_BYTES)) yield unit.bytes(Math.min(unit.available, STEP_BYTES));
}
