export interface Rectangle {
  readonly x: number;
  readonly y: number;
  readonly width: number;
  readonly height: number;
}

/** A picture of at least one pixel. */
export interface Frame {
  readonly width: number;
  readonly height: number;
  /** Rows from the top with no gap between them, four bytes a pixel: blue, green, red and 0. */
  readonly bytes: Uint8Array;
}

export interface FrameUpdate {
  /** Shared by all viewers, and repainted in place by the next update of any of them. Copy what you keep. */
  readonly frame: Frame;
  /** Whether the size differs from that of this viewer's last update. True for its first. */
  readonly resized: boolean;
  /** Covers, without overlap, each pixel that changed since this viewer's last update. All of a resized frame. */
  readonly changed: readonly Rectangle[];
}

/** Follows a monitor at its own pace. Viewers do not disturb each other. */
export interface MonitorViewer {
  /** Draws the picture as it is now. Call it whenever you can show a frame: it is cheap if nothing changed. */
  update(): FrameUpdate;
  close(): void;
}

/** What a video card shows. Nothing is drawn or tracked while it has no viewer. */
export interface Monitor {
  watch(): MonitorViewer;
  /** A copy of the picture as it is now. */
  screenshot(): Frame;
}

/** What a video card draws on. */
export interface Canvas {
  /** Starts a frame. A change of size leaves it black. @returns Whether the size changed. */
  setSize(width: number, height: number): boolean;
  /** Paints row `y` from its left end, with pixels of the form 0xRRGGBB. Their top byte is ignored. */
  drawRow(y: number, pixels: Uint32Array): void;
}

/** A video card's output, for as long as somebody watches. */
export interface VideoScan {
  /** Sets the size and draws at least the rows that changed since the last call. The first call draws all. */
  draw(canvas: Canvas): void;
  close(): void;
}
