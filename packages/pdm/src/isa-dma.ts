/**
 * A channel of the PC's 8237 DMA controllers, as an ISA device sees it. The device sets the pace: it moves bytes when
 * its own timer says so. Channels 5 to 7 move 16-bit words, so their transfers are cut to an even length.
 */
export interface IsaDmaChannel {
  /** False while the guest has masked the channel or disabled its controller. Transfers then move nothing. */
  readonly ready: boolean;
  /** Memory to device. An auto-initialising channel wraps round; another one stops at its terminal count. */
  read(target: Uint8Array): IsaDmaTransfer;
  /** Device to memory, with the same rules. */
  write(source: Uint8Array): IsaDmaTransfer;
  /** The level of DREQ, which the guest can read in the controller's status register. */
  setRequest(high: boolean): void;
  /** Sets the one listener that is called when `ready` becomes true. */
  onReady(listener: () => void): void;
}

export interface IsaDmaTransfer {
  readonly bytesMoved: number;
  /** The count that the guest programmed ran out during the transfer. */
  readonly terminalCount: boolean;
}
