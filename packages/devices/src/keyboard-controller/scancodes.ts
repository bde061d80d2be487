/** The code of each key in set 2, by its code in set 1. */
// prettier-ignore
const SET_2 = Uint8Array.of(
  0x00, 0x76, 0x16, 0x1e, 0x26, 0x25, 0x2e, 0x36, 0x3d, 0x3e, 0x46, 0x45, 0x4e, 0x55, 0x66, 0x0d,
  0x15, 0x1d, 0x24, 0x2d, 0x2c, 0x35, 0x3c, 0x43, 0x44, 0x4d, 0x54, 0x5b, 0x5a, 0x14, 0x1c, 0x1b,
  0x23, 0x2b, 0x34, 0x33, 0x3b, 0x42, 0x4b, 0x4c, 0x52, 0x0e, 0x12, 0x5d, 0x1a, 0x22, 0x21, 0x2a,
  0x32, 0x31, 0x3a, 0x41, 0x49, 0x4a, 0x59, 0x7c, 0x11, 0x29, 0x58, 0x05, 0x06, 0x04, 0x0c, 0x03,
  0x0b, 0x83, 0x0a, 0x01, 0x09, 0x77, 0x7e, 0x6c, 0x75, 0x7d, 0x7b, 0x6b, 0x73, 0x74, 0x79, 0x69,
  0x72, 0x7a, 0x70, 0x71, 0x84, 0x60, 0x61, 0x78, 0x07, 0x0f, 0x17, 0x1f, 0x27, 0x2f, 0x37, 0x3f,
  0x47, 0x4f, 0x56, 0x5e, 0x08, 0x10, 0x18, 0x20, 0x28, 0x30, 0x38, 0x40, 0x48, 0x50, 0x57, 0x6f,
  0x13, 0x19, 0x39, 0x51, 0x53, 0x5c, 0x5f, 0x62, 0x63, 0x64, 0x65, 0x67, 0x68, 0x6a, 0x6d, 0x6e,
);

export const EXTENDED = 0xe0;
export const PAUSE_PREFIX = 0xe1;
/** Set 1 marks a release with this bit, and set 2 with a byte in front. */
export const RELEASE_BIT = 0x80;
export const RELEASE_PREFIX = 0xf0;

export const isPrefix = (byte: number): boolean => byte === EXTENDED || byte === PAUSE_PREFIX;

export function toSet2(byte: number): number[] {
  if (isPrefix(byte)) return [byte];
  return byte & RELEASE_BIT ? [RELEASE_PREFIX, SET_2[byte & ~RELEASE_BIT]] : [SET_2[byte]];
}

/** The 8042's translation, which the keyboard's replies go through as well. */
export function toSet1(byte: number): number {
  if (byte === 0x02) return 0x41;
  const code = SET_2.indexOf(byte);
  return code < 0 ? byte : code;
}

/** Runs of keys whose codes in set 1 follow each other, by `KeyboardEvent.code`. 0xE0xx is an extended key. */
const KEY_RUNS: Record<number, string> = {
  0x01: "Escape 1 2 3 4 5 6 7 8 9 0 Minus Equal Backspace Tab Q W E R T Y U I O P BracketLeft BracketRight Enter",
  0x1d: "ControlLeft A S D F G H J K L Semicolon Quote Backquote ShiftLeft Backslash Z X C V B N M Comma Period Slash",
  0x36: "ShiftRight NumpadMultiply AltLeft Space CapsLock F1 F2 F3 F4 F5 F6 F7 F8 F9 F10 NumLock ScrollLock",
  0x47: "Numpad7 Numpad8 Numpad9 NumpadSubtract Numpad4 Numpad5 Numpad6 NumpadAdd Numpad1 Numpad2 Numpad3 Numpad0",
  0x53: "NumpadDecimal - - IntlBackslash F11 F12 NumpadEqual",
  0x70: "KanaMode - - IntlRo - - - - - Convert - NonConvert - IntlYen NumpadComma",
  0xe01c: "NumpadEnter ControlRight - - AudioVolumeMute",
  0xe02e: "AudioVolumeDown - AudioVolumeUp",
  0xe035: "NumpadDivide - PrintScreen AltRight",
  0xe047: "Home ArrowUp PageUp - ArrowLeft - ArrowRight - End ArrowDown PageDown Insert Delete",
  0xe05b: "MetaLeft MetaRight ContextMenu Power",
};

const KEYS = new Map(
  Object.entries(KEY_RUNS).flatMap(([first, run]) =>
    run.split(" ").flatMap((name, index): [string, number][] => {
      const prefix = name.length > 1 ? "" : /\d/.test(name) ? "Digit" : "Key";
      return name === "-" ? [] : [[prefix + name, Number(first) + index]];
    }),
  ),
);

/** The bytes of set 1 for a key's number, which is 0xE0xx if it is extended. */
export function keyBytes(key: number, isDown: boolean): number[] {
  const last = (key & 0x7f) | (isDown ? 0 : RELEASE_BIT);
  return key > 0xff ? [EXTENDED, last] : [last];
}

export function scancodesOfKey(code: string, isDown: boolean): number[] | undefined {
  if (code === "Pause") return isDown ? [PAUSE_PREFIX, 0x1d, 0x45, PAUSE_PREFIX, 0x9d, 0xc5] : [];
  const key = KEYS.get(code);
  return key === undefined ? undefined : keyBytes(key, isDown);
}

/** The US layout from code 1 on, without and with Shift. NUL stands for a key that types nothing. */
const UNSHIFTED = "\x1b1234567890-=\b\tqwertyuiop[]\n\0asdfghjkl;'`\0\\zxcvbnm,./\0\0\0 ";
const SHIFTED = '\0!@#$%^&*()_+\0\0QWERTYUIOP{}\0\0ASDFGHJKL:"~\0|ZXCVBNM<>?';
const SHIFT = 0x2a;

export function scancodesOfText(text: string): number[] {
  return [...text.replace(/\r\n?/g, "\n")].flatMap((character) => {
    const [plain, shifted] = [UNSHIFTED, SHIFTED].map((layout) => layout.indexOf(character) + 1);
    if (character === "\0" || plain + shifted === 0) {
      throw new RangeError(`A US keyboard has no key for ${JSON.stringify(character)}. Send its scan codes instead.`);
    }
    return plain ? [plain, plain | RELEASE_BIT] : [SHIFT, shifted, shifted | RELEASE_BIT, SHIFT | RELEASE_BIT];
  });
}
