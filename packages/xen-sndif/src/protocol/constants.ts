// The numbers and names of Xen's io/sndif.h, io/xenbus.h and errno.h. A table's comment gives the prefix that it omits.

export const PAGE_BYTES = 4096;
export const PROTOCOL_VERSION = 2;
export const DRIVER_NAME = "vsnd";

/** `XENSND_OP_` */
export const OPERATION = {
  OPEN: 0,
  CLOSE: 1,
  READ: 2,
  WRITE: 3,
  SET_VOLUME: 4,
  GET_VOLUME: 5,
  MUTE: 6,
  UNMUTE: 7,
  TRIGGER: 8,
  HW_PARAM_QUERY: 9,
} as const;

/** `XENSND_OP_TRIGGER_` */
export const TRIGGER = { START: 0, PAUSE: 1, STOP: 2, RESUME: 3 } as const;
/** `XENSND_EVT_` */
export const EVENT = { CUR_POS: 0 } as const;
/** `XEN_` */
export const ERRNO = { EBADF: 9, EFAULT: 14, EINVAL: 22, ENOSPC: 28, ENODATA: 61, EOPNOTSUPP: 95 } as const;
/** `XENSND_RSP_`, in the draft only. */
export const DRAFT_STATUS = { NOTSUPP: -2, ERROR: -1 } as const;

/** `XenbusState` */
export const XENBUS = {
  Unknown: 0,
  Initialising: 1,
  InitWait: 2,
  Initialised: 3,
  Connected: 4,
  Closing: 5,
  Closed: 6,
  Reconfiguring: 7,
  Reconfigured: 8,
} as const;

/** `XENSND_FIELD_` */
export const FIELD = {
  BE_VERSIONS: "versions",
  FE_VERSION: "version",
  VCARD_SHORT_NAME: "short-name",
  VCARD_LONG_NAME: "long-name",
  DEVICE_NAME: "name",
  TYPE: "type",
  STREAM_UNIQUE_ID: "unique-id",
  CHANNELS_MIN: "channels-min",
  CHANNELS_MAX: "channels-max",
  SAMPLE_RATES: "sample-rates",
  SAMPLE_FORMATS: "sample-formats",
  BUFFER_SIZE: "buffer-size",
  RING_REF: "ring-ref",
  EVT_CHNL: "event-channel",
  EVT_RING_REF: "evt-ring-ref",
  EVT_EVT_CHNL: "evt-event-channel",
} as const;
/** What the draft has in place of `unique-id`: a number, which every request repeats. */
export const DRAFT_INDEX_FIELD = "index";

/** `XENSND_STREAM_TYPE_` */
export const STREAM_TYPE = { playback: "p", capture: "c" } as const;
