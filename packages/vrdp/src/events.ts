/** A client that has logged in. */
export interface RdpClient {
  readonly id: number;
  readonly address: string;
  /** Without the `@N` that chose the monitor. */
  readonly user: string;
  readonly domain: string;
  readonly computerName: string;
  /** Counted from 0. */
  readonly monitor: number;
  /** The text on the client's clipboard, with `\n` between lines, or `undefined` if it gives none. */
  readClipboard(): Promise<string | undefined>;
  disconnect(): void;
}

/** What a client's user did. Ignore a type that you do not know: later releases may add some. */
export type RdpInput =
  | {
      readonly type: "key";
      /** The make code of scan code set 1 as one number: 0x1e for A, 0xe048 for Up, and 0xe11d45 for Pause. */
      readonly scancode: number;
      readonly pressed: boolean;
    }
  /** One character that the client sent as such, in place of a key. */
  | { readonly type: "text"; readonly text: string }
  /** The state of the client's lock keys, sent when its window gets the focus. */
  | { readonly type: "locks"; readonly capsLock: boolean; readonly numLock: boolean; readonly scrollLock: boolean }
  | {
      readonly type: "pointer";
      /** A pixel of the client's monitor. */
      readonly x: number;
      readonly y: number;
      /** The buttons that are down: 1 left, 2 right, 4 middle, 8 back, 16 forward. */
      readonly buttons: number;
      /** Whole notches, positive to the right and downwards. */
      readonly wheelX: number;
      readonly wheelY: number;
    };

/** Something that a client did. `clipboard` says that it has new text to be read. */
export type RdpEvent =
  | RdpInput
  | { readonly type: "connect" }
  | { readonly type: "disconnect"; readonly reason: string }
  | { readonly type: "clipboard" };
