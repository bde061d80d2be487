import { WavError } from "../errors.js";

const REASONS: Readonly<Record<string, string>> = {
  ENOENT: "There is no such file or folder.",
  EISDIR: "It is a folder.",
  EACCES: "Permission is denied.",
};

/** Runs `action`, and has any error name the file. */
export function withPath<Result>(verb: "read" | "write", path: string, action: () => Result): Result {
  try {
    return action();
  } catch (cause) {
    const { code = "", message } = cause as NodeJS.ErrnoException;
    const text = `Cannot ${verb} ${path}. ${REASONS[code] ?? message}`;
    throw cause instanceof WavError ? new WavError(cause.code, text) : new Error(text, { cause });
  }
}
