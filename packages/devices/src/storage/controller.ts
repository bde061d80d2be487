/** A controller whose drives may have removable media. Units count as its wiring's `drives` do. */
export interface MediaController {
  /** Whether the guest has forbidden the medium's removal. */
  isMediumLocked(unit: number): boolean;
  /** Tells the guest that the drive's port has another medium now, or none. */
  noteMediumChange(unit: number): void;
}
