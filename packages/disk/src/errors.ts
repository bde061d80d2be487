export type DiskErrorCode =
  | "DISK_MISSING"
  | "DISK_EXISTS"
  | "DISK_LOCKED"
  | "DISK_READ_ONLY"
  | "DISK_FULL"
  | "DISK_IO"
  | "DISK_DAMAGED"
  | "DISK_UNSUPPORTED"
  | "DISK_PARENT_MISSING"
  | "DISK_PARENT_CHANGED"
  | "DISK_PARENT_LOOP"
  | "DISK_OUTSIDE_FOLDER"
  | "DISK_NEEDS_PASSWORD"
  | "DISK_WRONG_PASSWORD"
  | "DISK_BAD_REQUEST";

/** Programs match on `code`. The message names the file, the cause and the remedy. */
export class DiskError extends Error {
  override readonly name = "DiskError";

  constructor(
    readonly code: DiskErrorCode,
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}

/** Names come out of untrusted images, so control characters are escaped. */
export const quote = (name: string): string => JSON.stringify(name);

export function damaged(file: { readonly path: string }, problem: string): DiskError {
  const message = `The image ${quote(file.path)} is damaged: ${problem}. Repair a copy of it, or use a backup.`;
  return new DiskError("DISK_DAMAGED", message);
}

export function unsupported(file: { readonly path: string }, what: string, remedy?: string): DiskError {
  const advice = remedy ?? "Convert it to VDI, VMDK, VHD, qcow2 or raw, for instance with qemu-img.";
  return new DiskError("DISK_UNSUPPORTED", `${quote(file.path)} is ${what}, which is not supported. ${advice}`);
}

export const hasCode = (error: unknown, code: DiskErrorCode): boolean =>
  error instanceof DiskError && error.code === code;

export const badRequest = (message: string): DiskError => new DiskError("DISK_BAD_REQUEST", message);

export function checkChoice(what: string, value: string, choices: readonly string[]): void {
  if (!choices.includes(value)) throw badRequest(`The ${what} is one of ${choices.join(", ")}, not ${quote(value)}.`);
}
