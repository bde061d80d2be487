import { refuse } from "../status.js";
import { RequestType } from "./protocol.js";
import { withWords, type Request, type RequestHandler, type RequestTable } from "./request.js";
import type { DeviceCore, Registers } from "./state.js";
import type { GuestStatus } from "./types.js";

const INTERFACE_MAJOR_VERSION = 1;
/** `enum vmmdev_guest_facility_type`, as far as the run level depends on it. */
const FACILITIES = { 20: "hasDriver", 100: "hasSystemService", 101: "hasDesktopClient" } as const;
const ALL_FACILITIES = 0x7fff_fffe;
const FACILITY_ACTIVE = 50;

/** The words of the system service's statistics that tell of free memory. */
const Statistics = { VALID: 1, PAGE_SIZE: 9, FREE_PAGES: 11, COUNT: 19 } as const;
const FREE_PAGES_ARE_VALID = 1 << 8;
const STATISTICS_INTERVAL_SECONDS = 5;

export function runLevelOf({ hasDriver, hasSystemService, hasDesktopClient }: Registers): GuestStatus["runLevel"] {
  if (!hasDriver) return 0;
  return hasDesktopClient ? 3 : hasSystemService ? 2 : 1;
}

/** The requests in which the guest tells of itself. */
export function guestReports(core: DeviceCore): RequestTable {
  const { registers } = core;
  const watchingRunLevel = (words: number, note: (request: Request) => void): RequestHandler =>
    withWords(words, (request) => {
      const before = runLevelOf(registers);
      note(request);
      const runLevel = runLevelOf(registers);
      if (runLevel !== before) core.tellHost({ kind: "run-level", runLevel });
    });
  return {
    [RequestType.REPORT_GUEST_INFO]: watchingRunLevel(2, (request) => {
      if (request.word(0) >>> 16 !== INTERFACE_MAJOR_VERSION) refuse("VERR_VERSION_MISMATCH");
      registers.hasDriver = true;
    }),
    [RequestType.REPORT_GUEST_INFO2]: withWords(36, (request) => {
      const [major, minor] = [request.word(0) & 0xffff, request.word(0) >>> 16];
      registers.version = { major, minor, build: request.word(1), revision: request.word(2) };
    }),
    [RequestType.REPORT_GUEST_STATUS]: watchingRunLevel(3, (request) => {
      for (const [facility, flag] of Object.entries(FACILITIES)) {
        if ([Number(facility), ALL_FACILITIES].includes(request.word(0)))
          registers[flag] = request.word(1) === FACILITY_ACTIVE;
      }
    }),
    [RequestType.REPORT_GUEST_CAPABILITIES]: withWords(1, (request) => void (registers.capabilities = request.word(0))),
    [RequestType.SET_GUEST_CAPABILITIES]: withWords(2, (request) => {
      registers.capabilities = ((registers.capabilities | request.word(0)) & ~request.word(1)) >>> 0;
    }),
    [RequestType.GET_STATISTICS_CHANGE_REQ]: withWords(2, (request) =>
      request.setWords(0, STATISTICS_INTERVAL_SECONDS),
    ),
    [RequestType.REPORT_GUEST_STATS]: withWords(Statistics.COUNT, (request) => {
      if ((request.word(Statistics.VALID) & FREE_PAGES_ARE_VALID) === 0) return;
      const freeBytes = request.word(Statistics.FREE_PAGES) * request.word(Statistics.PAGE_SIZE);
      registers.freeMemoryMib = Math.min(Math.floor(freeBytes / 2 ** 20), 0xffff_ffff);
    }),
  };
}
