import { badArgument, GuestServiceError } from "../errors.js";
import type { HgcmConnection, HgcmService } from "../hgcm/service.js";
import { Listeners } from "../listeners.js";
import { ClipboardConnection, MAX_TEXT_LENGTH, type ClipboardOwner } from "./connection.js";
import type { ClipboardMode, SharedClipboard } from "./types.js";

const MODES: readonly ClipboardMode[] = ["disabled", "hosttoguest", "guesttohost", "bidirectional"];

/** VirtualBox's shared clipboard, for text. The text itself is never saved. */
export class ClipboardService implements HgcmService, SharedClipboard {
  readonly name: string = "VBoxSharedClipboard";
  private currentMode: ClipboardMode = "bidirectional";
  private copied: { readonly text: string; readonly by: "host" | "guest" } | undefined;
  private readonly connections = new Set<ClipboardConnection>();
  private readonly textListeners = new Listeners<string>();
  private readonly connectionListeners = new Listeners<boolean>();
  private readonly owner: ClipboardOwner = {
    allows: (direction) => this.mode === direction || this.mode === "bidirectional",
    offeredText: () => this.text,
    takeGuestText: (text) => {
      this.copied = { text, by: "guest" };
      this.textListeners.tell(text);
    },
    disconnect: (connection) => {
      this.connections.delete(connection);
      if (!this.isGuestConnected) this.connectionListeners.tell(false);
    },
  };

  get mode(): ClipboardMode {
    return this.currentMode;
  }

  set mode(mode: ClipboardMode) {
    if (!MODES.includes(mode)) throw badArgument(`The clipboard's mode is one of ${MODES.join(", ")}, not "${mode}".`);
    this.currentMode = mode;
  }

  get isGuestConnected(): boolean {
    return this.connections.size > 0;
  }

  get text(): string | undefined {
    return this.copied?.text;
  }

  offerText(text: string): void {
    if (text.length > MAX_TEXT_LENGTH) {
      throw new GuestServiceError("SERVICE_LIMIT", `The clipboard holds up to ${MAX_TEXT_LENGTH} UTF-16 code units.`);
    }
    if (!this.owner.allows("hosttoguest")) return;
    this.copied = { text, by: "host" };
    for (const connection of this.connections) connection.announceHostText();
  }

  onGuestText(listener: (text: string) => void): () => void {
    return this.textListeners.add(listener);
  }

  onGuestConnection(listener: (isConnected: boolean) => void): () => void {
    return this.connectionListeners.add(listener);
  }

  connect(saved?: unknown): HgcmConnection {
    const connection = new ClipboardConnection(this.owner, saved);
    this.connections.add(connection);
    if (this.copied?.by === "host" && this.owner.allows("hosttoguest")) connection.announceHostText();
    if (this.connections.size === 1) this.connectionListeners.tell(true);
    return connection;
  }
}
