import { DiskError, quote } from "../errors.js";

/** Runs `work` on a file, and turns the browser's error into one that says what to do. */
export async function attempt<Result>(path: string, work: () => Result | Promise<Result>): Promise<Result> {
  try {
    return await work();
  } catch (cause) {
    throw cause instanceof DiskError ? cause : explain(cause as Error, quote(path));
  }
}

function explain(cause: Error, name: string): DiskError {
  switch (cause.name) {
    case "QuotaExceededError":
      return new DiskError("DISK_FULL", `The browser's storage is full, so ${name} cannot grow. Make room.`, { cause });
    case "NotFoundError":
      return new DiskError("DISK_MISSING", `There is no file ${name}.`, { cause });
    case "NoModificationAllowedError":
      return new DiskError("DISK_LOCKED", `${name} is in use, perhaps in another tab. Close it first.`, { cause });
    case "NotReadableError":
      return new DiskError("DISK_IO", `${name} has changed since it was chosen. Choose it again.`, { cause });
    default:
      return new DiskError("DISK_IO", `The browser cannot use ${name}: ${cause.message}`, { cause });
  }
}
