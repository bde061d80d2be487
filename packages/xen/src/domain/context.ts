import type { XenState } from "../state.js";
import type { XenWiring } from "../wiring.js";
import type { GuestRam } from "./guest-ram.js";

/** What each part of a domain works on. */
export interface Context {
  readonly wiring: XenWiring;
  readonly ram: GuestRam;
  /** A reset or a restore replaces it, so no part keeps it. */
  state(): XenState;
}
