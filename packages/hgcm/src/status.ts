/** VirtualBox's status codes, as in Linux's `vbox_err.h`. A negative one is a failure. */
export const HgcmStatus = {
  VINF_SUCCESS: 0,
  VINF_BUFFER_OVERFLOW: 41,
  VWRN_NOT_FOUND: 78,
  VINF_HGCM_ASYNC_EXECUTE: 2903,
  VERR_GENERAL_FAILURE: -1,
  VERR_INVALID_PARAMETER: -2,
  VERR_INVALID_HANDLE: -4,
  VERR_INVALID_POINTER: -6,
  VERR_NO_MEMORY: -8,
  VERR_PERMISSION_DENIED: -10,
  VERR_VERSION_MISMATCH: -11,
  VERR_NOT_IMPLEMENTED: -12,
  VERR_NOT_SUPPORTED: -37,
  VERR_ACCESS_DENIED: -38,
  VERR_INTERRUPTED: -39,
  VERR_BUFFER_OVERFLOW: -41,
  VERR_TOO_MUCH_DATA: -42,
  VERR_NO_TRANSLATION: -58,
  VERR_NOT_FOUND: -78,
  VERR_OUT_OF_RESOURCES: -80,
  VERR_FILE_NOT_FOUND: -102,
  VERR_PATH_NOT_FOUND: -103,
  VERR_INVALID_NAME: -104,
  VERR_ALREADY_EXISTS: -105,
  VERR_TOO_MANY_OPEN_FILES: -106,
  VERR_WRITE_PROTECT: -113,
  VERR_SHARING_VIOLATION: -114,
  VERR_NOT_SAME_DEVICE: -119,
  VERR_FILENAME_TOO_LONG: -120,
  VERR_DIR_NOT_EMPTY: -125,
  VERR_NOT_A_DIRECTORY: -126,
  VERR_IS_A_DIRECTORY: -127,
  VERR_FILE_TOO_BIG: -128,
  VERR_RESOURCE_BUSY: -138,
  VERR_DISK_FULL: -152,
  VERR_TOO_MANY_SYMLINKS: -156,
  VERR_NO_MORE_FILES: -201,
  VERR_DEV_IO_ERROR: -250,
  VERR_HGCM_SERVICE_NOT_FOUND: -2900,
  VERR_HGCM_INVALID_CLIENT_ID: -2905,
} as const;

export type StatusName = keyof typeof HgcmStatus;

/** Thrown by a service, it ends the guest's call or connection request with a status. */
export class HgcmError extends Error {
  override readonly name = "HgcmError";
  readonly status: number;

  constructor(status: number) {
    super(`The guest's request ends with status ${status}.`);
    this.status = status;
  }
}

export function refuse(status: StatusName): never {
  throw new HgcmError(HgcmStatus[status]);
}
