import { sampleTime } from "@vm/cpu/node";
import type { Session } from "../session.js";
import type { FlagGroup } from "./flag.js";

export const statisticsFlags: FlagGroup = {
  heading: "Tuning:",
  flags: [
    {
      usage: "--stats",
      key: "stats",
      type: "switch",
      help: "at exit, show where the time went and the engine's counters",
    },
  ],
  prepare: ({ stats }) => (stats === true ? reportAtEnd : undefined),
};

async function reportAtEnd(session: Session): Promise<void> {
  const endSampling = await sampleTime();
  session.onEnd(async () => {
    const times = Object.entries(await endSampling());
    const totalMs = times.reduce((sum, [, milliseconds]) => sum + milliseconds, 0) || 1;
    const counters = { ...session.machine.statistics(), peakMemoryMiB: process.resourceUsage().maxRSS >> 10 };
    const lines = [
      "Time on the machine's thread:",
      ...times.map(([name, ms]) => row(name, `${(ms / 1000).toFixed(2)} s`, `${((100 * ms) / totalMs).toFixed(1)}%`)),
      "Counters:",
      ...Object.entries(counters).map(([name, count]) => row(name, count.toLocaleString("en-US"))),
    ];
    process.stderr.write(`${lines.join("\n")}\n`);
  });
}

function row(name: string, value: string, share: string = ""): string {
  return `  ${name.padEnd(26)}${value.padStart(16)}${share.padStart(8)}`.trimEnd();
}
