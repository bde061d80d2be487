import type { RdpFeature } from "./channels/channels.js";
import type { RdpClient, RdpEvent } from "./events.js";
import type { SecurityMethod } from "./protocol/negotiation.js";
import type { Authenticator, LoginGate } from "./security/login-gate.js";

/** What happens to a second client: it is refused, it takes the place of the first, or both stay. */
export type ConnectionMode = "single" | "replace" | "multiple";

/** How a server treats its clients. */
export interface RdpServerOptions {
  /** The default is `tls`. */
  readonly security?: SecurityMethod;
  /** Without one, everybody is let in. A gate is an authenticator that the server shares with others. */
  readonly authenticator?: Authenticator | LoginGate;
  /** The default is `single`. */
  readonly connections?: ConnectionMode;
  /** From 1, the default, to 64. */
  readonly monitors?: number;
  /** From 10 to 100. If given, areas that keep changing go lossy to clients that have RemoteFX. */
  readonly videoQuality?: number;
  readonly disable?: readonly RdpFeature[];
  /** Hears only from clients that have logged in. */
  onEvent?(event: RdpEvent, client: RdpClient): void;
  /** A connection ended without a login. The reason starts in lower case, such as "its login was wrong". */
  onRefusal?(reason: string, address: string): void;
}

export function checkOptions({ security, connections, monitors, videoQuality, disable = [] }: RdpServerOptions): void {
  checkChoice("security", security, ["tls", "rdp", "negotiate"]);
  checkChoice("connections", connections, ["single", "replace", "multiple"]);
  for (const feature of disable)
    checkChoice("disable", feature, ["display", "input", "audio", "microphone", "clipboard"]);
  checkRange("monitors", monitors, 1, 64);
  checkRange("videoQuality", videoQuality, 10, 100);
}

function checkChoice(name: string, value: string | undefined, choices: string[]): void {
  if (value === undefined || choices.includes(value)) return;
  throw new RangeError(`The option ${name} takes ${choices.join(", ")}, not "${value}".`);
}

function checkRange(name: string, value: number | undefined, least: number, most: number): void {
  if (value === undefined || (Number.isInteger(value) && value >= least && value <= most)) return;
  throw new RangeError(`The option ${name} takes a whole number from ${least} to ${most}, not ${value}.`);
}
