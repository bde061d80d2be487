export interface KeyboardLights {
  readonly capsLock: boolean;
  readonly numLock: boolean;
  readonly scrollLock: boolean;
}

/** The host's end of a keyboard. Keys wait in one queue, which the guest gets in order at a typist's best speed. */
export interface Keyboard {
  /**
   * Queues bytes of scan code set 1, as RDP and VirtualBox use them: A is 0x1E, and 0x9E when it is released. An
   * extended key has 0xE0 in front. A held key repeats when it is sent again.
   * @returns False, with nothing queued, if more than 65,536 bytes would wait.
   */
  sendScancodes(bytes: ArrayLike<number>): boolean;
  /**
   * Presses or releases a key, by its `KeyboardEvent.code`: `KeyA`, `Enter`, `ControlLeft`.
   * @returns False if there is no such key, or the queue is full.
   */
  sendKey(code: string, isDown: boolean): boolean;
  /**
   * Types text as on a US keyboard whose Caps Lock is off.
   * @throws RangeError, with nothing typed, if a character has no key or the queue has no room.
   */
  type(text: string): void;
  /** Releases each key that is down. Call it when a viewer loses the focus or leaves. */
  releaseAllKeys(): void;
  readonly lights: KeyboardLights;
  /** @returns A function that ends the listening. */
  onLights(listener: (lights: KeyboardLights) => void): () => void;
}

export type PointerButton = "left" | "right" | "middle" | "back" | "forward";

/** The host's end of the mouse and the tablet. Buttons and wheels go to the one that moved last. */
export interface Pointer {
  /** Whether the guest drives the tablet, so that `moveTo` is exact. The guest draws its own pointer either way. */
  readonly isAbsolute: boolean;
  /** Moves the mouse to the right and down. */
  moveBy(dx: number, dy: number): void;
  /**
   * Points at a pixel of a monitor, by default the first. Monitors lie side by side, from left to right, with their
   * tops in line. Unless `isAbsolute`, the mouse moves by the distance from the last such point.
   */
  moveTo(x: number, y: number, monitor?: number): void;
  setButton(button: PointerButton, isDown: boolean): void;
  /** Turns the wheels by notches, whose fractions add up. Only the tablet has a wheel for `right`. */
  scroll(down: number, right?: number): void;
}
