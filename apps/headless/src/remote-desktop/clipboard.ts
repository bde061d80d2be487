import type { SharedClipboard } from "@vm/hgcm";
import type { RdpClient, RdpServer } from "@vm/vrdp";

type Source = Pick<RdpClient, "readClipboard">;

/** Joins the clients' clipboards to the guest's. A client's text is fetched only if a program in the guest takes part. */
export class ClipboardBridge {
  /** The client that copied last, until the guest has its text or copies something itself. */
  private source: Source | undefined;
  private readonly stoppers: (() => void)[];

  constructor(
    private readonly guest: SharedClipboard,
    private readonly server: Pick<RdpServer, "setClipboard">,
    private readonly tell: (message: string) => void,
  ) {
    this.stoppers = [
      guest.onGuestText((text) => this.giveToClients(text)),
      guest.onGuestConnection(() => void this.giveToGuest()),
    ];
  }

  onClientCopy(client: Source): void {
    this.source = client;
    void this.giveToGuest();
  }

  close(): void {
    for (const stop of this.stoppers) stop();
  }

  private async giveToGuest(): Promise<void> {
    const { source, guest } = this;
    if (!source || !guest.isGuestConnected || !["hosttoguest", "bidirectional"].includes(guest.mode)) return;
    const text = (await source.readClipboard())?.replaceAll("\n", "\r\n");
    // Some clients announce what they were just given as a copy of their own.
    if (text !== undefined && source === this.source && text !== guest.text) guest.offerText(text);
  }

  private giveToClients(text: string): void {
    this.source = undefined;
    try {
      this.server.setClipboard(text);
    } catch (error) {
      if (!(error instanceof RangeError)) throw error;
      this.tell(`The guest's clipboard was not passed to RDP clients. ${error.message}`);
    }
  }
}
