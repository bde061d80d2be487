import { DiskError, quote } from "../errors.js";

/** Turns the system's error into one that says what to do. */
export function hostError(cause: unknown, path: string, action: "read" | "write" | "create"): DiskError {
  if (cause instanceof DiskError) return cause;
  const { code = "", message } = cause as NodeJS.ErrnoException;
  const name = quote(path);
  if (["ENOSPC", "EDQUOT", "EFBIG"].includes(code)) {
    return new DiskError("DISK_FULL", `The host's disk is full (${code}), so ${name} cannot grow. Make room.`, {
      cause,
    });
  }
  if (["ENOENT", "ENOTDIR"].includes(code) || (code === "ENAMETOOLONG" && action === "read")) {
    const missing = action === "create" ? `The folder of ${name}` : `The file ${name}`;
    return new DiskError("DISK_MISSING", `${missing} does not exist.`, { cause });
  }
  if (["EACCES", "EPERM", "EROFS"].includes(code)) {
    const advice = `You may not ${action} ${name} (${code}). Check its permissions.`;
    return new DiskError(action === "read" ? "DISK_IO" : "DISK_READ_ONLY", advice, { cause });
  }
  return new DiskError("DISK_IO", `The host cannot ${action} ${name}: ${message}.`, { cause });
}
