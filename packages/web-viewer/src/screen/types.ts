import type { Keyboard, Monitor, Pointer, PointerButton, Rectangle } from "@vm/pdm";

/** The parts of a machine that a screen works. A `Machine` of `@vm/machine` has them. */
export interface ViewedMachine {
  readonly monitors: readonly Monitor[];
  readonly keyboard: Keyboard;
  readonly pointer: Pointer;
}

export interface ScreenTile extends Rectangle {
  /** As in `ImageData`: red, green, blue and 255. From a feed, each has a buffer of its own to transfer. */
  readonly pixels: Uint8ClampedArray<ArrayBuffer>;
}

/** From the machine to the page: what changed since the last update. It is plain data. */
export interface ScreenUpdate {
  readonly width: number;
  readonly height: number;
  /** Whether the guest's pointer follows the page's exactly. */
  readonly absolutePointer: boolean;
  readonly tiles: readonly ScreenTile[];
}

export type LockKey = "CapsLock" | "NumLock";

/** From the page to the machine. It is plain data. */
export type ScreenInput =
  /** A physical key, by its `KeyboardEvent.code`. */
  | { readonly type: "key"; readonly code: string; readonly isDown: boolean }
  /** The state of a lock on the user's keyboard, which the guest's is to follow. */
  | { readonly type: "lock"; readonly code: LockKey; readonly isOn: boolean }
  | { readonly type: "text"; readonly text: string }
  /** The pixel under the pointer. */
  | { readonly type: "point"; readonly x: number; readonly y: number }
  /** A captured mouse has moved. */
  | { readonly type: "move"; readonly dx: number; readonly dy: number }
  | { readonly type: "button"; readonly button: PointerButton; readonly isDown: boolean }
  /** In notches of the wheel. */
  | { readonly type: "scroll"; readonly down: number; readonly right: number };
