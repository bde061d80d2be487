import { PAGE_SIZE, type Canvas, type Clock, type DirtyLog, type VideoScan } from "@vm/pdm";
import { drawVbe } from "./draw-vbe.js";
import { drawVga, isTextMode, vgaSize } from "./draw-vga.js";
import { ATTRIBUTE_VIDEO_ON, CLOCKING, SEQUENCER } from "./registers.js";
import { blinkPhase } from "./shifters.js";
import type { VgaState } from "./state.js";
import { isVbeOn, vbeMode } from "./vbe.js";

export interface ScannedCard {
  readonly state: VgaState;
  /** Counts the changes to `state`. */
  readonly revision: number;
  /** Whether it has the VGA's modes, or only the frame buffer. */
  readonly isPrimary: boolean;
}

const VGA_PAGES = (256 * 1024) / PAGE_SIZE;
const NO_SIGNAL = { width: 640, height: 480 };
const SMALLEST_VGA_MODE = { width: 160, height: 100 };

function hasVgaMode({ state, isPrimary }: ScannedCard): boolean {
  const { width, height } = vgaSize(state);
  return isPrimary && width >= SMALLEST_VGA_MODE.width && height >= SMALLEST_VGA_MODE.height;
}

export function pictureSize(card: ScannedCard, memoryBytes: number): { width: number; height: number } {
  if (isVbeOn(card.state)) return vbeMode(card.state, memoryBytes);
  return hasVgaMode(card) ? vgaSize(card.state) : NO_SIGNAL;
}

/** Draws what may have changed: all after a write to a register, and else what lies in pages that were written. */
export function startScan(card: ScannedCard, vram: Uint8Array, log: DirtyLog, clock: Clock): VideoScan {
  let drawnRevision: number | undefined;
  let drawnPhase = 0;
  return {
    draw(canvas: Canvas): void {
      const { state, revision } = card;
      const { width, height } = pictureSize(card, vram.length);
      const dirtyPages = log.take();
      const isStale = canvas.setSize(width, height) || revision !== drawnRevision;
      drawnRevision = revision;
      if (isBlank(card)) {
        const black = new Uint32Array(width);
        for (let y = 0; y < height && isStale; y++) canvas.drawRow(y, black);
      } else if (isVbeOn(state)) {
        drawVbe(canvas, state, vram, isStale ? undefined : dirtyPages);
      } else {
        const phase = isTextMode(state) ? blinkPhase(clock.now()) : 0;
        const wasWritten = dirtyPages.subarray(0, VGA_PAGES).includes(1);
        if (isStale || wasWritten || phase !== drawnPhase) drawVga(canvas, state, vram, phase);
        drawnPhase = phase;
      }
    },
    close: () => log.close(),
  };
}

function isBlank(card: ScannedCard): boolean {
  const { state } = card;
  if (!(state.attributeIndex & ATTRIBUTE_VIDEO_ON)) return true;
  return !isVbeOn(state) && (!hasVgaMode(card) || (state.sequencer[SEQUENCER.clocking] & CLOCKING.screenOff) !== 0);
}
