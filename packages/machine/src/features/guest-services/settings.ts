import type { ClipboardMode, HgcmService, InitialGuestProperty, SharedFolder } from "@vm/hgcm";
import { z } from "zod";
import { MachineError } from "../../errors.js";
import { flag, hardware, oneOf } from "../../setting-types.js";

export interface GuestServicesConfig {
  /** With `false`, the machine has no VMMDev, and the guest reaches no service. */
  guestServices?: boolean;
  /** Folders of the host that the guest may mount. A saved state never brings any. */
  sharedFolders?: readonly SharedFolder[];
  /** Set when the machine starts, over those of a saved state. */
  guestProperties?: readonly InitialGuestProperty[];
  /** By default `bidirectional`. */
  clipboardMode?: ClipboardMode;
  /** Further services, or names for {@link GuestServicesHost.loadHgcmService}. */
  hgcmServices?: readonly (HgcmService | string)[];
}

const text = z.string("text");
const sharedFolder = z.strictObject(
  {
    name: text,
    hostPath: text,
    readOnly: flag.optional(),
    autoMount: flag.optional(),
    autoMountPoint: text.optional(),
  },
  "an object with a name and a hostPath",
);
const property = z.strictObject(
  { name: text, value: text, flags: text.optional(), timestampNs: z.uint64("a bigint from 0 up").optional() },
  "an object with a name and a value",
);
const service = z.custom<HgcmService | string>((value) => {
  const { name, connect } = Object(value) as Partial<HgcmService>;
  return typeof value === "string" || (typeof name === "string" && typeof connect === "function");
}, "a service or a package's name");

export const guestServicesSettings = {
  guestServices: hardware(flag.default(true), { resume: resumeGuestServices }),
  sharedFolders: z.array(sharedFolder, "a list of folders").default([]),
  guestProperties: z.array(property, "a list of properties").default([]),
  clipboardMode: oneOf("disabled", "hosttoguest", "guesttohost", "bidirectional").default("bidirectional"),
  hgcmServices: z.array(service, "a list of services").default([]),
} satisfies Record<keyof GuestServicesConfig, z.ZodType>;

/** A state without this setting is of a machine without the device. */
function resumeGuestServices(saved: unknown = false, given: boolean | undefined): unknown {
  if (given === undefined || given === saved) return saved;
  const problem = `The saved machine's guestServices setting is ${String(saved)}, not ${given}.`;
  throw new MachineError("MACHINE_CANNOT_RESUME", `${problem} Leave the setting out: the state carries it.`);
}
