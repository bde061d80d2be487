import { ALT_GR_GAP_MS, type KeyTranslator } from "../../screen/key-translator.js";

export const KEYBOARD_HELP = "Ctrl+Alt+G leaves the screen, Ctrl+Alt+End is Ctrl+Alt+Del, and Ctrl+Shift+V pastes.";

interface Shortcuts {
  type(text: string): void;
  sendCtrlAltDel(): void;
}

/** Gives every key to the guest while the canvas has the focus, but for those of {@link KEYBOARD_HELP}. */
export function captureKeyboard(
  canvas: HTMLCanvasElement,
  keys: KeyTranslator,
  screen: Shortcuts,
  signal: AbortSignal,
): void {
  function press(event: KeyboardEvent): void {
    const isPaste = event.code === "KeyV" && (keys.holds("Meta") || (keys.holds("Control") && keys.holds("Shift")));
    event.stopPropagation();
    if (isPaste) return; // The browser answers with a paste event, which needs no permission.
    event.preventDefault();
    if (keys.holdsControlAndAlt && event.code === "KeyG") return canvas.blur();
    if (keys.holdsControlAndAlt && event.code === "End") return screen.sendCtrlAltDel();
    keys.press(event);
    if (event.code === "ControlLeft") setTimeout(() => keys.flush(), ALT_GR_GAP_MS);
  }

  function release(event: KeyboardEvent): void {
    event.stopPropagation();
    event.preventDefault();
    keys.release(event);
  }

  function paste(event: ClipboardEvent): void {
    if (!canvas.matches(":focus")) return;
    event.preventDefault();
    screen.type(event.clipboardData?.getData("text/plain") ?? "");
  }

  canvas.addEventListener("keydown", press, { signal });
  canvas.addEventListener("keyup", release, { signal });
  // An element that cannot be edited is not the target of a paste.
  canvas.ownerDocument.addEventListener("paste", paste, { signal });
}
