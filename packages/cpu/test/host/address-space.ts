/** The user-mode world that code under test sees, the same on the host (runner.c) and on our engine. */

export const CODE = 0x1000_0000;
/** Two writable pages, then one that is read-only. Nothing else is mapped. */
export const DATA = 0x2000_0000;
export const READ_ONLY = DATA + 0x2000;
/** The bytes that a snapshot holds. They straddle the two writable pages, whose other bytes start as zeros. */
export const WINDOW = DATA + 0xd80;
export const WINDOW_BYTES = 1024;
/** The bases of FS and GS while they hold null selectors. */
export const FS_BASE = 0x1000;
export const GS_BASE = 0x30000;

export type Bitness = 16 | 32 | 64;

export interface LocalSegment {
  base: number;
  /** In pages if `granular`. */
  limit: number;
  kind: "data" | "expand-down" | "code";
  big?: boolean;
  granular?: boolean;
  /** Read-only data, or execute-only code. */
  restricted?: boolean;
  absent?: boolean;
}

export const LOCAL_SEGMENTS = {
  code16: { base: CODE, limit: 0xfff, kind: "code" },
  data16: { base: DATA, limit: 0x37ff, kind: "data" },
  code32: { base: CODE, limit: 0xeff, kind: "code", big: true },
  data32: { base: DATA, limit: 1, kind: "data", big: true, granular: true },
  expandDown16: { base: DATA, limit: 0xdff, kind: "expand-down" },
  expandDown32: { base: DATA, limit: 0xdff, kind: "expand-down", big: true },
  readOnly: { base: DATA, limit: 0xffff, kind: "data", restricted: true },
  executeOnly: { base: CODE, limit: 0xfff, kind: "code", big: true, restricted: true },
  absentData: { base: DATA, limit: 0xffff, kind: "data", absent: true },
  absentCode: { base: CODE, limit: 0xffff, kind: "code", absent: true },
} satisfies Record<string, LocalSegment>;

const localSelectors = Object.fromEntries(Object.keys(LOCAL_SEGMENTS).map((name, index) => [name, 8 * index + 7]));

/** The first three are Linux's. */
export const SELECTOR = {
  flatCode32: 0x23,
  flatData: 0x2b,
  code64: 0x33,
  ...(localSelectors as Record<keyof typeof LOCAL_SEGMENTS, number>),
};

/** ES, CS, SS, DS, FS and GS. */
export function usualSelectors(bitness: Bitness) {
  const { flatCode32, flatData, code64, code16, data16, expandDown16, readOnly } = SELECTOR;
  if (bitness === 16) return [data16, code16, data16, data16, expandDown16, readOnly];
  if (bitness === 32) return [flatData, flatCode32, flatData, flatData, flatData, 0];
  return [flatData, code64, flatData, flatData, 0, 0];
}

/** What to subtract from a linear address for an offset in the usual code and data segments. */
export const codeBase = (bitness: Bitness) => (bitness === 16 ? CODE : 0);
export const dataBase = (bitness: Bitness) => (bitness === 16 ? DATA : 0);
