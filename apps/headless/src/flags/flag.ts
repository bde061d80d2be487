import type { MachineConfig } from "@vm/machine";
import type { Session } from "../session.js";
import type { Start } from "../start/start.js";

export interface Flag {
  /** As `--help` shows it: `--memory <MIB>`. */
  readonly usage: string;
  readonly help: string;
  /** Its name in a configuration file, and in {@link Settings}. */
  readonly key: string;
  /**
   * A `keyword` ignores letter case, `texts` and `files` can be repeated, and a `destination` is a word or `file:FILE`. Files that
   * a configuration file names are relative to it.
   */
  readonly type: "switch" | "number" | "text" | "texts" | "keyword" | "file" | "files" | "destination";
  /** For `texts` that hold a path: the part of each that a configuration file gives relative to itself. */
  readonly pathPart?: RegExp;
  /** On the command line, this value stands for whatever the configuration file says. */
  readonly defersWith?: string;
  /** The machine's configuration has a setting of the same name, and checks the value. */
  readonly configuresMachine?: boolean;
}

/** The flags' values by key, from the configuration file and then the command line. Each has its flag's type. */
export type Settings = Readonly<Record<string, boolean | number | string | string[] | undefined>>;

/** Connects the machine to the host, after it was built and before it runs. */
export type Connect = (session: Session) => void | Promise<void>;

export interface FlagGroup {
  readonly heading: string;
  readonly flags: readonly Flag[];
  /** Checks the group's settings before the machine is built, and may add to its configuration. */
  prepare?(settings: Settings, config: MachineConfig, start: Start): Connect | void | Promise<Connect | void>;
}
