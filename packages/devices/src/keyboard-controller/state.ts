export interface KeyboardControllerState {
  /** The controller's RAM. Its first byte is the configuration. */
  ram: Uint8Array;
  status: number;
  /** The byte that port 0x60 reads. */
  output: number;
  /** The command that waits for its data byte, or 0. */
  pendingCommand: number;
}

export function initialKeyboardControllerState(): KeyboardControllerState {
  const ram = new Uint8Array(32);
  ram[0] = 0x03; // Both interrupts are enabled.
  return { ram, status: 0x18, output: 0, pendingCommand: 0 }; // The keyboard is not locked.
}
