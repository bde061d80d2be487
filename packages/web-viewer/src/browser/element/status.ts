import type { ViewerEnd } from "../../protocol.js";

/** Where a viewer stands. `message` is a sentence for its user. */
export type ViewerStatus =
  | { readonly state: "connecting"; readonly message: string }
  | { readonly state: "connected"; readonly message: string; readonly monitorCount: number }
  | { readonly state: "disconnected"; readonly message: string; readonly reason: ViewerEnd };

const MESSAGES: Record<ViewerEnd, string> = {
  disconnected: "Not connected.",
  unreachable:
    "The machine cannot be reached. It may be off, refuse this page's origin, or have an untrusted certificate.",
  "connection-lost": "The connection was lost.",
  "login-needed": "Log in to see this machine.",
  "wrong-login": "The user name or password is wrong.",
  "too-many-tries": "There were too many tries. Wait a minute.",
  "login-failed": "The machine could not check the login.",
  "no-such-monitor": "The machine has no such monitor.",
  "too-many-viewers": "The machine has too many viewers.",
  "protocol-error": "The viewer and the machine did not understand each other.",
  "server-closed": "The machine has stopped.",
};

export function disconnectedBy(reason: ViewerEnd): ViewerStatus {
  const message = Object.hasOwn(MESSAGES, reason) ? MESSAGES[reason] : MESSAGES["connection-lost"];
  return { state: "disconnected", reason, message };
}
