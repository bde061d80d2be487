import type { Flag, FlagGroup } from "./flag.js";

const flags: Flag[] = [
  { usage: "--monitors <N>", key: "monitors", type: "number", help: "monitors, from 1 to 8 (default: 1)" },
  { usage: "--vram <MIB>", key: "vram", type: "number", help: "video memory for each (default: a share of 128)" },
];

export const displayFlags: FlagGroup = {
  heading: "Display:",
  flags: flags.map((flag) => ({ ...flag, configuresMachine: true })),
};
