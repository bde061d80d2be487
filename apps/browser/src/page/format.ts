const SIZE_UNITS = ["bytes", "KiB", "MiB", "GiB", "TiB"];

export function formatSize(bytes: number): string {
  const power = Math.min(Math.floor(Math.log2(Math.max(bytes, 1)) / 10), SIZE_UNITS.length - 1);
  const value = bytes / 1024 ** power;
  return `${Number(value.toFixed(value < 10 ? 1 : 0))} ${SIZE_UNITS[power]}`;
}

export const formatCount = (count: number): string => count.toLocaleString("en");

export const hex = (value: bigint | number, digits: number): string => value.toString(16).padStart(digits, "0");

export const formatAddress = (address: bigint): string => hex(address, address >> 32n ? 16 : 8);

/** Hexadecimal as debuggers print it: with `0x` or `h` or neither, and with any marks between groups of digits. */
export function parseAddress(text: string): bigint | undefined {
  const digits = /^(?:0x)?([0-9a-f]{1,16})h?$/i.exec(text.replace(/[\s_`]/g, ""))?.[1];
  return digits === undefined ? undefined : BigInt(`0x${digits}`);
}

/** A name that sorts by time, and that every file system takes. */
export function datedFileName(title: string, extension: string, date = new Date()): string {
  const stem = title.replace(/\.\w+$|[-\d]{16,}|'/g, "").match(/[\p{L}\p{N}]+/gu) ?? ["machine"];
  const local = new Date(date.getTime() - date.getTimezoneOffset() * 60_000).toISOString();
  const time = local.slice(0, 19).replace("T", "-").replaceAll(":", "");
  return `${[...stem.join("-").toLowerCase()].slice(0, 40).join("")}-${time}.${extension}`;
}
