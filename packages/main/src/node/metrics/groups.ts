import { cpus, freemem, totalmem } from "node:os";
import type { MetricGroup } from "./sampler.js";

const kilobytes = (bytes: number): number => Math.round(bytes / 1024);
const percent = (part: number, whole: number): number => Math.min(100, whole > 0 ? (100 * part) / whole : 0);

function hostTimes(): number[] {
  const sum = (...kinds: ("user" | "nice" | "sys" | "irq" | "idle")[]): number =>
    all.reduce((total, { times }) => kinds.reduce((more, kind) => more + times[kind], total), 0);
  const all = cpus();
  return [sum("user", "nice"), sum("sys", "irq"), sum("idle")];
}

export function hostMetrics(): MetricGroup[] {
  const load: MetricGroup = {
    unit: "%",
    maximumValue: 100,
    descriptions: {
      "CPU/Load/User": "The share of the processors' time in user mode.",
      "CPU/Load/Kernel": "The share of the processors' time in the kernel.",
      "CPU/Load/Idle": "The share of the processors' time that is unused.",
    },
    begin(): () => number[] {
      const before = hostTimes();
      return () => {
        const spent = hostTimes().map((time, index) => time - before[index]);
        return spent.map((time) => percent(time, spent[0] + spent[1] + spent[2]));
      };
    },
  };
  const speed: MetricGroup = {
    unit: "MHz",
    maximumValue: 2 ** 31 - 1,
    descriptions: { "CPU/MHz": "The mean frequency of the processors." },
    begin: () => () => [Math.round(cpus().reduce((mean, cpu, _index, all) => mean + cpu.speed / all.length, 0))],
  };
  const memory: MetricGroup = {
    unit: "kB",
    maximumValue: kilobytes(totalmem()),
    descriptions: {
      "RAM/Usage/Total": "The host's memory.",
      "RAM/Usage/Used": "The memory that is in use.",
      "RAM/Usage/Free": "The memory that programs could still get.",
    },
    begin: () => () => [totalmem(), totalmem() - freemem(), freemem()].map(kilobytes),
  };
  return [load, speed, memory];
}

/** Of this process, which runs a machine. As in VirtualBox, 100% is all of the host's processors. */
export function processMetrics(): MetricGroup[] {
  const load: MetricGroup = {
    unit: "%",
    maximumValue: 100,
    descriptions: {
      "CPU/Load/User": "The share of the processors' time that the machine's process spends in user mode.",
      "CPU/Load/Kernel": "The share of the processors' time that the machine's process spends in the kernel.",
    },
    begin(): () => number[] {
      const [before, startMs] = [process.cpuUsage(), performance.now()];
      return () => {
        const { user, system } = process.cpuUsage(before);
        const microseconds = (performance.now() - startMs) * 1000 * Math.max(1, cpus().length);
        return [percent(user, microseconds), percent(system, microseconds)];
      };
    },
  };
  const memory: MetricGroup = {
    unit: "kB",
    maximumValue: kilobytes(totalmem()),
    descriptions: { "RAM/Usage/Used": "The resident memory of the machine's process." },
    begin: () => () => [kilobytes(process.memoryUsage.rss())],
  };
  return [load, memory];
}
