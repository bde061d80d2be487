import { DebugError } from "../errors.js";

const REASONS: Record<string, string | undefined> = {
  ENOENT: "no such file or folder",
  ENOTDIR: "no such file or folder",
  EISDIR: "it is a folder",
  EACCES: "permission is denied",
  ENOSPC: "the disk is full",
  EADDRINUSE: "the port is in use. Choose another",
  EADDRNOTAVAIL: "this host has no such address",
};

/** @param action - What could not be done: `read "map"`. */
export function ioFailure(action: string, cause: unknown): DebugError {
  const { code = "", message } = cause as NodeJS.ErrnoException;
  return new DebugError("DBGF_IO_FAILED", `Cannot ${action}: ${REASONS[code] ?? message}.`, { cause });
}
