import { HgcmStatus, type StatusName } from "../status.js";

/** Chosen so that Linux's driver turns each back into the error that the host had, where it can. */
const STATUS_OF_CODE: Readonly<Record<string, StatusName>> = {
  EACCES: "VERR_ACCESS_DENIED",
  EBADF: "VERR_INVALID_HANDLE",
  EBUSY: "VERR_RESOURCE_BUSY",
  EDQUOT: "VERR_DISK_FULL",
  EEXIST: "VERR_ALREADY_EXISTS",
  EFBIG: "VERR_FILE_TOO_BIG",
  EILSEQ: "VERR_NO_TRANSLATION",
  EINVAL: "VERR_INVALID_PARAMETER",
  EISDIR: "VERR_IS_A_DIRECTORY",
  ELOOP: "VERR_TOO_MANY_SYMLINKS",
  EMFILE: "VERR_TOO_MANY_OPEN_FILES",
  ENAMETOOLONG: "VERR_FILENAME_TOO_LONG",
  ENFILE: "VERR_TOO_MANY_OPEN_FILES",
  ENOENT: "VERR_FILE_NOT_FOUND",
  ENOMEM: "VERR_NO_MEMORY",
  ENOSPC: "VERR_DISK_FULL",
  ENOTDIR: "VERR_PATH_NOT_FOUND",
  ENOTEMPTY: "VERR_DIR_NOT_EMPTY",
  ENOTSUP: "VERR_NOT_SUPPORTED",
  EPERM: "VERR_ACCESS_DENIED",
  EROFS: "VERR_WRITE_PROTECT",
  ETXTBSY: "VERR_SHARING_VIOLATION",
  EXDEV: "VERR_NOT_SAME_DEVICE",
};

export function codeOf(error: unknown): string | undefined {
  return error instanceof Error && "code" in error && typeof error.code === "string" ? error.code : undefined;
}

/** @returns Nothing unless it is a failure of the host's file system. */
export function statusOfHostError(error: unknown): number | undefined {
  const code = codeOf(error);
  return code === undefined ? undefined : HgcmStatus[STATUS_OF_CODE[code] ?? "VERR_DEV_IO_ERROR"];
}
