import type { Flag, FlagGroup } from "./flag.js";

const flags: Flag[] = [
  { usage: "--memory <MIB>", key: "memory", type: "number", help: "RAM in MiB, from 2 to 3072 (default: 512)" },
  { usage: "--cpus <N>", key: "cpus", type: "number", help: "processors, from 1 to 16 (default: 1)" },
  {
    usage: "--engine <NAME>",
    key: "engine",
    type: "keyword",
    help: "jit (default), interpreter, kvm, or auto for kvm where it works",
  },
  {
    usage: "--clock <NAME>",
    key: "clock",
    type: "keyword",
    help: "host (default), or virtual for runs that repeat exactly",
  },
  {
    usage: "--debug-exit",
    key: "debugExit",
    type: "switch",
    help: "a write of V to port 0xF4 exits with (V << 1) | 1",
  },
  { usage: "--no-reboot", key: "reboot", type: "switch", help: "exit when the guest resets the machine" },
];

export const hardwareFlags: FlagGroup = {
  heading: "The machine:",
  flags: flags.map((flag) => ({ ...flag, configuresMachine: true })),
};
