import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { appendToInitrd, GuestError, type InitrdEntry } from "../../packages/guests/src/index.js";
import { type LinuxGuest, type LinuxGuestName, prepareLinuxGuest } from "../../packages/guests/src/node/index.js";
import { reportMissing } from "./requirements.js";
import { temporaryDirectory } from "./temporary.js";

/** Builds the guest unless it is cached, and tells whether that worked. */
export async function hasLinuxGuests(name: LinuxGuestName = "linux64"): Promise<boolean> {
  try {
    await prepareLinuxGuest({ name });
    return true;
  } catch (error) {
    if (!(error instanceof GuestError) || error.code === "GUEST_BAD_PACKAGE") throw error;
    return reportMissing(`tests that boot ${name}. ${error.message}`);
  }
}

export interface GuestAdditions {
  /** A shell script that runs after the boot. The guest then prints `GUEST-DONE STATUS` and powers off. */
  job?: string;
  files?: InitrdEntry[];
}

/** The cached guest, or a temporary copy of it with additions. */
export async function referenceGuest(
  name: LinuxGuestName = "linux64",
  { job, files = [] }: GuestAdditions = {},
): Promise<LinuxGuest> {
  const guest = await prepareLinuxGuest({ name });
  const entries = job === undefined ? files : [...files, { path: "/job", contents: job }];
  if (entries.length === 0) return guest;
  const initrd = join(temporaryDirectory(), "initrd");
  writeFileSync(initrd, appendToInitrd(readFileSync(guest.initrd), entries));
  return { ...guest, initrd };
}
