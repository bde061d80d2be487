import type { ExtraData } from "@vm/main";
import { InvalidArgumentError } from "commander";
import { messageOf, UsageError, wholeNumber } from "../command.js";

const KEY_PREFIX = "VBoxInternal2/Watchdog/";
const RESPONSES = ["none", "pause", "poweroff", "save", "shutdown"] as const;

export type IsolationResponse = (typeof RESPONSES)[number];

/** Named as the flags are. Sizes are in MiB, and times in milliseconds. */
export interface Settings {
  readonly balloonMax: number;
  readonly balloonInc: number;
  readonly balloonDec: number;
  readonly balloonLowerLimit: number;
  readonly balloonSafetyMargin: number;
  readonly balloonInterval: number;
  readonly apimonGroups: readonly string[];
  readonly apimonIslnTimeout: number;
  readonly apimonIslnResponse: IsolationResponse;
}

interface Definition<Value> {
  readonly flag: string;
  readonly help: string;
  /** Of the extra data, after {@link KEY_PREFIX}. */
  readonly key: string;
  readonly parse: (text: string) => Value;
  readonly fallback: Value;
}

export const DEFINITIONS: { readonly [Name in keyof Settings]: Definition<Settings[Name]> } = {
  balloonMax: {
    flag: "--balloon-max <MIB>",
    help: "the largest balloon; 0 leaves balloons alone",
    key: "BalloonCtrl/BalloonSizeMax",
    parse: wholeNumber(0),
    fallback: 0,
  },
  balloonInc: {
    flag: "--balloon-inc <MIB>",
    help: "the step by which a balloon grows",
    key: "BalloonCtrl/BalloonIncrementMB",
    parse: wholeNumber(1),
    fallback: 256,
  },
  balloonDec: {
    flag: "--balloon-dec <MIB>",
    help: "the step by which it shrinks",
    key: "BalloonCtrl/BalloonDecrementMB",
    parse: wholeNumber(1),
    fallback: 128,
  },
  balloonLowerLimit: {
    flag: "--balloon-lower-limit <MIB>",
    help: "the free memory that a guest keeps",
    key: "BalloonCtrl/BalloonLowerLimitMB",
    parse: wholeNumber(0),
    fallback: 128,
  },
  balloonSafetyMargin: {
    flag: "--balloon-safety-margin <MIB>",
    help: "the free memory that the host needs for a balloon to shrink",
    key: "BalloonCtrl/BalloonSafetyMB",
    parse: wholeNumber(0),
    fallback: 1024,
  },
  balloonInterval: {
    flag: "--balloon-interval <MS>",
    help: "how often to look at the balloons",
    key: "BalloonCtrl/TimeoutMS",
    parse: wholeNumber(100),
    fallback: 30_000,
  },
  apimonGroups: {
    flag: "--apimon-groups <GROUP,…>",
    help: "the machines that an isolation concerns; by default all",
    key: "APIMonitor/Groups",
    parse: parseGroups,
    fallback: [],
  },
  apimonIslnTimeout: {
    flag: "--apimon-isln-timeout <MS>",
    help: "how long the heartbeat may stand still",
    key: "APIMonitor/IsolationTimeoutMS",
    parse: wholeNumber(100),
    fallback: 30_000,
  },
  apimonIslnResponse: {
    flag: "--apimon-isln-response <COMMAND>",
    help: `what is done then: ${RESPONSES.join(", ")}`,
    key: "APIMonitor/IsolationResponse",
    parse: parseResponse,
    fallback: "none",
  },
};

/** As paths with a slash at each end, so that a group is a prefix of those in it. */
export function parseGroups(text: string): string[] {
  const names = text.split(",").filter((name) => name.trim() !== "");
  return names.map((name) => `/${name.trim()}/`.replace(/\/+/g, "/"));
}

function parseResponse(text: string): IsolationResponse {
  const response = RESPONSES.find((name) => name === text.trim().toLowerCase());
  if (!response) throw new InvalidArgumentError(`Give one of ${RESPONSES.join(", ")}.`);
  return response;
}

/** From the flags, or else from the first of `holders` that has its key. */
export function settingOf<Name extends keyof Settings>(
  name: Name,
  flags: Partial<Settings>,
  holders: readonly ExtraData[],
): Settings[Name] {
  const { key, parse, fallback } = DEFINITIONS[name];
  if (flags[name] !== undefined) return flags[name];
  const text = holders.map((holder) => holder.getExtraData(KEY_PREFIX + key)).find(Boolean);
  try {
    return text === undefined ? fallback : parse(text);
  } catch (cause) {
    throw new UsageError(`The extra data ${KEY_PREFIX}${key} is "${text}". ${messageOf(cause)}`, { cause });
  }
}
