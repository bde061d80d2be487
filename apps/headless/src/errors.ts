/** A user's mistake. The message is one line that names the cause and the remedy. */
export class UsageError extends Error {
  override readonly name = "UsageError";
}

const REASONS: Record<string, string> = {
  ENOENT: "no such file or folder",
  EISDIR: "it is a folder",
  EACCES: "permission is denied",
  ENOSPC: "the disk is full",
};

/** Why a file operation failed, in a few words. */
export function reasonOf(error: unknown): string {
  const { code = "", message } = error as NodeJS.ErrnoException;
  return REASONS[code] ?? message;
}

/** One line on standard error, whatever characters a file's name or a guest has put in the message. */
export function tellUser(message: string): void {
  process.stderr.write(`vm-headless: ${message.replace(/[\x00-\x1f\x7f]+/g, " ")}\n`);
}

/** Whether the message says all that a user needs. Our packages' errors have a class and a code; Node.js's have no class. */
export function isExplained(error: unknown): error is Error {
  if (error instanceof UsageError) return true;
  const isBuiltIn = error instanceof Error && error.name in globalThis;
  return error instanceof Error && !isBuiltIn && "code" in error && typeof error.code === "string";
}
