// How a shared folder stays confined. Node.js has no `openat`, but on Linux /proc/self/fd/N/NAME means the same: NAME
// in the very folder that N is open on, whatever has been renamed or replaced since. So a path is walked a name at a
// time, each held open without following links. Other hosts can only look at each name and then use it.
import {
  closeSync,
  constants,
  existsSync,
  fstatSync,
  lstatSync,
  openSync,
  realpathSync,
  type BigIntStats,
} from "node:fs";
import { nameToBytes } from "../folders/names.js";

/** Something in a shared folder that is being worked on. */
export interface Place {
  /** Leads to it. It must not be used as a path if it is a link. */
  readonly path: Buffer;
  /** Those of a link are the link's own. */
  stat(): BigIntStats;
  /** Opens it as the regular file that it was found to be. */
  open(flags: number): number;
  release(): void;
}

export type Hold = (path: Buffer) => Place;

/** Linux: a descriptor that names something without opening it, so it needs no permission and wakes no device. */
const O_PATH = 0o10000000;
const { O_NOFOLLOW = 0, O_NONBLOCK = 0 } = constants;
const WINDOWS_DEVICE = /^(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[\d¹²³]) *(\.|$)/i;

export function holdByDescriptor(path: Buffer): Place {
  const descriptor = openSync(path, O_PATH | O_NOFOLLOW);
  const held = Buffer.from(`/proc/self/fd/${descriptor}`);
  return {
    path: held,
    stat: () => fstatSync(descriptor, { bigint: true }),
    open: (flags) => openSync(held, flags),
    release: () => closeSync(descriptor),
  };
}

export function holdByName(path: Buffer): Place {
  const stats = lstatSync(path, { bigint: true });
  return {
    path,
    stat: () => stats,
    open: (flags) => openSync(path, flags | O_NOFOLLOW | O_NONBLOCK),
    release: () => undefined,
  };
}

export function bestHold(): Hold {
  return process.platform === "linux" && existsSync("/proc/self/fd") ? holdByDescriptor : holdByName;
}

/** The user's own path may lead through links. */
export function holdRoot(hostPath: string, hold: Hold): Place {
  return expectFolder(hold(realpathSync.native(hostPath, "buffer")));
}

export function expectFolder(place: Place): Place {
  if (place.stat().isDirectory()) return place;
  place.release();
  throw posixError("ENOTDIR");
}

export function pathIn(folder: Place, name: string): Buffer {
  // Windows gives these other meanings: a separator, a stream, a device, or another name.
  if (process.platform === "win32" && (/[\\:]|[. ]$/.test(name) || WINDOWS_DEVICE.test(name)))
    throw posixError("EINVAL");
  return Buffer.concat([folder.path, nameToBytes(`/${name}`)]);
}

export function posixError(code: string): Error {
  return Object.assign(new Error(code), { code });
}
