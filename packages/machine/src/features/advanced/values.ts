// The kinds of value that extra data has. Each is text, as VirtualBox stores it.

export interface ValueKind<Value> {
  /** Completes "must be …". */
  readonly expected: string;
  /** `undefined` for a text that is not of this kind. */
  read(text: string): Value | undefined;
}

export interface VideoMode {
  readonly width: number;
  readonly height: number;
  readonly depth: number;
}

function matching(pattern: RegExp, expected: string): ValueKind<string> {
  return { expected, read: (text) => (pattern.test(text.trim()) ? text.trim() : undefined) };
}

/** Decimal or hexadecimal. VirtualBox lets a prefix state the type. */
export function wholeNumber(min: number, max: number): ValueKind<number> {
  return {
    expected: `a whole number from ${min} to ${max}`,
    read(text: string): number | undefined {
      const value = Number(/^\s*(?:integer:)?(\d+|0x[\da-f]+)\s*$/i.exec(text)?.[1]);
      return value >= min && value <= max ? value : undefined;
    },
  };
}

export function numberAmong(...choices: number[]): ValueKind<number> {
  return {
    expected: `one of ${choices.join(", ")}`,
    read: (text) => choices.find((choice) => choice === wholeNumber(0, Infinity).read(text)),
  };
}

export const onOrOff: ValueKind<boolean> = {
  expected: "1 or 0",
  read(text: string): boolean | undefined {
    const value = wholeNumber(0, 1).read(text);
    return value === undefined ? undefined : value === 1;
  },
};

/** `string:` before a text keeps VirtualBox from taking it for a number, and `<EMPTY>` is the empty text. */
function textOf(allowed: RegExp, maxLength: number, characters: string): ValueKind<string> {
  return {
    expected: `up to ${maxLength} ${characters}`,
    read(stored: string): string | undefined {
      const text = stored === "<EMPTY>" ? "" : stored.replace(/^string:/, "");
      return text.length <= maxLength && allowed.test(text) ? text : undefined;
    },
  };
}

export const text = (maxLength: number): ValueKind<string> => textOf(/^\P{Cc}*$/u, maxLength, "characters on one line");
export const ascii = (maxLength: number): ValueKind<string> => textOf(/^[ -~]*$/, maxLength, "ASCII characters");
export const fileName = text(4096);
export const hostName = matching(/^[\w-]{1,63}(\.[\w-]{1,63})*\.?$/, "a host name");
export const hostPattern = matching(/^[\w.*?|-]{1,1024}$/, "host names with * and ? in them, and | between them");

export const uuid = matching(
  /^\{?[\da-f]{8}(-?[\da-f]{4}){4}[\da-f]{8}\}?$/i,
  "a UUID, such as 9852bf98-b83c-49db-a8de-182c42c7226b",
);

export const ipAddress = matching(
  /^((25[0-5]|2[0-4]\d|1\d\d|[1-9]?\d)(\.(?!$)|$)){4}$/,
  "an IPv4 address, such as 192.168.1.5",
);

export const videoMode: ValueKind<VideoMode> = {
  expected: "WIDTHxHEIGHTxDEPTH, with sides from 64 to 8192 and a depth of 16, 24 or 32",
  read(text: string): VideoMode | undefined {
    const [width, height, depth] = /^(\d+)x(\d+)x(16|24|32)$/i.exec(text.trim())?.slice(1).map(Number) ?? [];
    return [width, height].every((side) => side >= 64 && side <= 8192) ? { width, height, depth } : undefined;
  },
};
