import { DRAFT_STATUS, ERRNO, OPERATION } from "./constants.js";

/** `final` is the ABI of Xen's `io/sndif.h`, which Linux speaks. `draft-v15` is the fifteenth proposal for it. */
export type Dialect = "final" | "draft-v15";

/** Why a request fails. */
export type Failure = keyof typeof ERRNO;

/** All in which the dialects differ. */
export interface DialectRules {
  readonly packetBytes: number;
  readonly listSeparator: string;
  /** What stands between a card's path and a device's number, and between a device's path and a stream's number. */
  readonly deviceFolder: string;
  readonly streamFolder: string;
  readonly lastOperation: number;
  /** Requests and responses carry the stream's index, and devices may have any numbers. */
  readonly hasIndexes: boolean;
  /** The halves agree on a version, the frontend starts and stops a stream, and events tell its position. */
  readonly hasEvents: boolean;
  /** Volumes and mutes lie where their request says, and not at the start of the buffer. */
  readonly placesControls: boolean;
  readonly statusBytes: 1 | 4;
  statusOf(failure: Failure): number;
}

const RULES: Readonly<Record<Dialect, DialectRules>> = {
  final: {
    packetBytes: 64,
    listSeparator: ",",
    deviceFolder: "",
    streamFolder: "",
    lastOperation: OPERATION.HW_PARAM_QUERY,
    hasIndexes: false,
    hasEvents: true,
    placesControls: true,
    statusBytes: 4,
    statusOf: (failure) => -ERRNO[failure],
  },
  "draft-v15": {
    packetBytes: 32,
    listSeparator: ";",
    deviceFolder: "/device",
    streamFolder: "/stream",
    lastOperation: OPERATION.UNMUTE,
    hasIndexes: true,
    hasEvents: false,
    placesControls: false,
    statusBytes: 1,
    statusOf: (failure) => (failure === "EOPNOTSUPP" ? DRAFT_STATUS.NOTSUPP : DRAFT_STATUS.ERROR),
  },
};

export function rulesOf(dialect: Dialect = "final"): DialectRules {
  if (!Object.hasOwn(RULES, dialect)) throw new RangeError(`The dialect is "final" or "draft-v15", not "${dialect}".`);
  return RULES[dialect];
}
