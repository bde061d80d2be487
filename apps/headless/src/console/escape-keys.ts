const CTRL_A = 0x01;
const QUIT_KEYS = [0x78, 0x58, 0x18]; // x, X and Ctrl-X.

/** Picks Ctrl-A X out of what is typed. Ctrl-A twice sends one, and before any other key it is sent as it is. */
export class EscapeKeys {
  private escaped = false;

  filter(typed: Uint8Array): { forGuest: Uint8Array; quit: boolean } {
    const forGuest: number[] = [];
    for (const key of typed) {
      if (this.escaped && QUIT_KEYS.includes(key)) return { forGuest: Uint8Array.from(forGuest), quit: true };
      if (this.escaped) forGuest.push(CTRL_A);
      if (key !== CTRL_A) forGuest.push(key);
      this.escaped = key === CTRL_A && !this.escaped;
    }
    return { forGuest: Uint8Array.from(forGuest), quit: false };
  }
}
