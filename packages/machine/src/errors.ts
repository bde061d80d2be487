export type MachineErrorCode =
  | "MACHINE_BAD_CONFIG"
  | "MACHINE_UNREADABLE_FILE"
  | "MACHINE_CANNOT_BOOT"
  | "MACHINE_OUT_OF_MEMORY"
  | "MACHINE_ENGINE_UNAVAILABLE"
  | "MACHINE_CANNOT_SAVE"
  | "MACHINE_CANNOT_RESUME";

/** A machine that cannot be built, saved or resumed. The message is one line that names the cause. */
export class MachineError extends Error {
  override readonly name = "MachineError";
  readonly code: MachineErrorCode;

  constructor(code: MachineErrorCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }
}

export const badConfig = (message: string): MachineError => new MachineError("MACHINE_BAD_CONFIG", message);
