/** A wire from a device to an interrupt controller. An edge is a change from low to high. */
export interface InterruptLine {
  set(high: boolean): void;
}
