/**
 * The network that a card is plugged into. Frames are Ethernet's, without their check sequence, and belong to the
 * caller: whoever keeps one copies it.
 */
export interface PacketPort {
  /** Takes a frame from the card. As on any wire, it may get lost. */
  send(frame: Uint8Array): void;
  /**
   * Plugs the card in. `receive` is called only from a timer of the guest's clock, so never while the machine is paused.
   * It returns false if the card has no room: the network then keeps the frame until `resume`.
   */
  attach(receive: (frame: Uint8Array) => boolean): void;
  /** The card may have room again. */
  resume(): void;
}
