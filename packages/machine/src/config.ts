import { z } from "zod";
import { MachineError } from "./errors.js";
import { featureSettings, type FeatureConfig } from "./features/index.js";
import { file, flag, hardware, oneOf, OVERRIDABLE, wholeNumber } from "./setting-types.js";

/** A file's contents, or a name for {@link MachineHost.readFile}. */
export type FileSource = string | Uint8Array;

export interface MachineConfig extends FeatureConfig {
  /** A Linux bzImage or a Multiboot kernel. */
  kernel?: FileSource;
  /** A Multiboot kernel gets it as its first module. */
  initrd?: FileSource;
  /** Further Multiboot modules. */
  modules?: readonly FileSource[];
  /** The kernel's command line. By default `console=ttyS0` for Linux. */
  append?: string;
  /** RAM in MiB, from 2 to 3072. By default 512. */
  memory?: number;
  /** From 1, the default, to 16. They take turns on one thread. */
  cpus?: number;
  /** By default `jit`. `auto` is `kvm` where that can run this machine, and `jit` elsewhere. */
  engine?: "jit" | "interpreter" | "kvm" | "auto";
  /** By default `host`. With `virtual`, an instruction takes a nanosecond and every run is the same. */
  clock?: "host" | "virtual";
  /** Whether a write of V to port 0xF4 ends the run with status `(V << 1) | 1`. */
  debugExit?: boolean;
  /** With `false`, a reset ends the run. */
  reboot?: boolean;
}

/** Each message says what is expected. */
const schema = z.strictObject(
  {
    kernel: hardware(file.optional(), { onlyAtBoot: true }),
    initrd: hardware(file.optional(), { onlyAtBoot: true }),
    modules: hardware(z.array(file, "a list of file names").default([]), { onlyAtBoot: true }),
    append: hardware(
      z
        .string("text")
        .regex(/^[^\0]*$/, "text without NUL characters")
        .optional(),
      OVERRIDABLE,
    ),
    memory: hardware(wholeNumber("a whole number of MiB", 2, 3072).default(512)),
    cpus: hardware(wholeNumber("a whole number", 1, 16).default(1)),
    engine: oneOf("jit", "interpreter", "kvm", "auto").default("jit"),
    clock: hardware(oneOf("host", "virtual").default("host"), OVERRIDABLE),
    debugExit: hardware(flag.default(false), OVERRIDABLE),
    reboot: hardware(flag.default(true), OVERRIDABLE),
    ...featureSettings,
  } satisfies Record<keyof MachineConfig, z.ZodType>,
  "an object",
);

/** A configuration that was checked, with its defaults filled in. */
export type CheckedConfig = z.output<typeof schema>;

export const settingSchemas: Readonly<Record<string, z.ZodType>> = schema.shape;

export function checkConfig(config: MachineConfig): CheckedConfig {
  const result = schema.safeParse(config, { reportInput: true });
  if (!result.success) throw new MachineError("MACHINE_BAD_CONFIG", describe(result.error.issues[0]));
  return result.data;
}

function describe(issue: z.core.$ZodIssue): string {
  if (issue.code === "unrecognized_keys") {
    return `There is no setting "${issue.keys[0]}". The settings are ${Object.keys(schema.shape).join(", ")}.`;
  }
  const subject = issue.path.length > 0 ? `The ${issue.path.join(".")} setting` : "The configuration";
  return `${subject} must be ${issue.message}, not ${quote(issue.input)}.`;
}

function quote(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(value.slice(0, 60));
  if (typeof value !== "object" || value === null) return String(value);
  return Array.isArray(value) ? "a list" : "an object";
}
