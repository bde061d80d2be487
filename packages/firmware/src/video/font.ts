import { ACCENTS, BOX_ARMS, STROKES } from "./glyphs.js";

const ROWS = 16;
const ASCII = Array.from({ length: 95 }, (_, index) => String.fromCharCode(0x20 + index)).join("");
/** Spaces stand for the box characters, which are drawn by rule. */
const CODE_PAGE_437 = [
  ...` ☺☻♥♦♣♠•◘○◙♂♀♪♫☼►◄↕‼¶§▬↨↑↓→←∟↔▲▼${ASCII}⌂ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜ¢£¥₧ƒáíóúñÑªº¿⌐¬½¼¡«»`,
  ...`${" ".repeat(48)}αßΓπΣσµτΦΘΩδ∞φε∩≡±≥≤⌠⌡÷≈°∙·√ⁿ²■ `,
];
const FIRST_BOX = 0xb3;
const MISSING = "14545a1a14";

/** The shades and blocks: each gives the dots of a row. */
const PATTERNS: Record<number, (y: number) => number> = {
  0xb0: (y) => (y & 1 ? 0x44 : 0x11),
  0xb1: (y) => (y & 1 ? 0xaa : 0x55),
  0xb2: (y) => (y & 1 ? 0xbb : 0xee),
  0xdb: () => 0xff,
  0xdc: (y) => (y < ROWS / 2 ? 0 : 0xff),
  0xdd: () => 0xf0,
  0xde: () => 0x0f,
  0xdf: (y) => (y < ROWS / 2 ? 0xff : 0),
};

/** A character of code page 437 in 16 rows of 8 dots. Rare symbols are an empty box. */
export function drawGlyph(code: number): Uint8Array {
  const rows = new Uint8Array(ROWS);
  if (code in PATTERNS) return rows.map((_, y) => PATTERNS[code](y));
  const arms = BOX_ARMS[code - FIRST_BOX];
  if (arms) return drawBox([...arms].map(Number));
  const [letter, accent] = CODE_PAGE_437[code].normalize("NFD");
  if (letter !== " ") drawStrokes(rows, STROKES[accent && letter === "i" ? "ı" : letter] ?? MISSING, 0);
  if (accent) drawStrokes(rows, ACCENTS[accent], letter < "a" && letter !== "C" ? -2 : 0);
  return rows;
}

/** The pen is two dots wide. */
function drawStrokes(rows: Uint8Array, strokes: string, down: number): void {
  for (const stroke of strokes.split(" ")) {
    const digits = [...stroke].map((digit) => parseInt(digit, 16));
    for (let at = 0; at < digits.length; at += 2) {
      const [x, y, toX = x, toY = y] = digits.slice(at, at + 4);
      const steps = Math.max(Math.abs(toX - x), Math.abs(toY - y), 1);
      for (let step = 0; step <= steps; step++) {
        rows[Math.round(y + ((toY - y) * step) / steps) + down] |= 0xc0 >> Math.round(x + ((toX - x) * step) / steps);
      }
    }
  }
}

/** A double line is a wide band with its middle taken out. */
function drawBox([up, down, left, right]: number[]): Uint8Array {
  const rows = new Uint8Array(ROWS);
  const paint = (weight: number, halfWidth: number, isInk: boolean): void => {
    const fill = (x0: number, x1: number, y0: number, y1: number): void => {
      const dots = (0xff >> x0) & (0xff80 >> x1);
      for (let y = y0; y <= y1; y++) rows[y] = isInk ? rows[y] | dots : rows[y] & ~dots;
    };
    const [x0, x1, y0, y1] = [3 - halfWidth, 4 + halfWidth, 7 - halfWidth, 7 + halfWidth];
    if (up === weight) fill(x0, x1, 0, y1);
    if (down === weight) fill(x0, x1, y0, ROWS - 1);
    if (left === weight) fill(0, x1, y0, y1);
    if (right === weight) fill(x0, 7, y0, y1);
  };
  paint(2, 1, true);
  paint(2, 0, false);
  paint(1, 0, true);
  return rows;
}
