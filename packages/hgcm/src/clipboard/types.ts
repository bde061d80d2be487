export type ClipboardMode = "disabled" | "hosttoguest" | "guesttohost" | "bidirectional";

/** The host's end of the clipboard. Text passes unchanged: guests expect and send CR LF at the ends of lines. */
export interface SharedClipboard {
  /** The directions in which text may pass. */
  mode: ClipboardMode;
  /** Whether a program in the guest takes part. */
  readonly isGuestConnected: boolean;
  /** What either side copied last. */
  readonly text: string | undefined;
  /**
   * Gives the guest text to paste, now or when its program connects. Nothing happens if the mode forbids it.
   * @throws {@link GuestServiceError} past 8 Mi UTF-16 code units.
   */
  offerText(text: string): void;
  /** Tells of each text that the guest copies. @returns A function that ends the listening. */
  onGuestText(listener: (text: string) => void): () => void;
  /** Tells when `isGuestConnected` changes. @returns A function that ends the listening. */
  onGuestConnection(listener: (isConnected: boolean) => void): () => void;
}
