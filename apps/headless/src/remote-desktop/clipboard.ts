import type { SharedClipboard } from "@vm/hgcm";
import type { RdpClient, RdpServer } from "@vm/vrdp";

type Source = Pick<RdpClient, "readClipboard">;

/** Joins the clients' clipboards to the guest's. A client's text is fetched only if a program in the guest takes part. */
export class ClipboardBridge {
  /** The latest copy by a client, until the guest has its text or copies something itself. */
  private copy: { readonly client: Source } | undefined;
  private isFetching = false;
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
    this.copy = { client };
    void this.giveToGuest();
  }

  close(): void {
    for (const stop of this.stoppers) stop();
  }

  /** One fetch at a time: the answer to an earlier one may be the client's earlier text. */
  private async giveToGuest(): Promise<void> {
    const { copy, guest } = this;
    if (!copy || this.isFetching || !guest.isGuestConnected || !["hosttoguest", "bidirectional"].includes(guest.mode))
      return;
    this.isFetching = true;
    const text = (await copy.client.readClipboard())?.replaceAll("\n", "\r\n");
    this.isFetching = false;
    if (copy !== this.copy) return this.giveToGuest();
    this.copy = undefined;
    // Some clients announce what they were just given as a copy of their own.
    if (text !== undefined && text !== guest.text) guest.offerText(text);
  }

  private giveToClients(text: string): void {
    this.copy = undefined;
    try {
      this.server.setClipboard(text);
    } catch (error) {
      if (!(error instanceof RangeError)) throw error;
      this.tell(`The guest's clipboard was not passed to RDP clients. ${error.message}`);
    }
  }
}
