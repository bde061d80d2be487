import { setTimeout as sleep } from "node:timers/promises";
import type { MetricFilter, PerformanceMetric, VirtualBox } from "@vm/main";
import { describeOptions, type Options, parseArguments, type Values } from "../arguments/options.js";
import { flag, integer } from "../arguments/values.js";
import { chooseSubcommand, type Command, type Subcommand, type Subcommands, usagesOf } from "../command.js";
import { print } from "../output/streams.js";

const LIST = { list: flag };
const SETUP = { period: integer("SECONDS", 1), samples: integer("N", 1), ...LIST };

/** Columns of these widths, under a heading and a rule. A longer text pushes the rest aside. */
function table(columns: Record<string, number>, rows: readonly (string | number)[][]): string[] {
  const widths = Object.values(columns);
  const line = (cells: readonly (string | number)[]): string =>
    cells
      .map((cell, index) => `${cell}`.padEnd(widths[index]))
      .join(" ")
      .trimEnd();
  return [Object.keys(columns), widths.map((width) => "-".repeat(width)), ...rows].map(line);
}

const namesOf = ({ object, metricName }: PerformanceMetric): string[] => [
  object === "host" ? object : object.name,
  metricName,
];

function listMetrics(metrics: readonly PerformanceMetric[]): void {
  const columns = { Object: 15, Metric: 40, Unit: 4, Minimum: 10, Maximum: 10, Period: 10, Count: 10, Description: 11 };
  const rows = metrics.map((metric) => {
    const { unit, minimumValue, maximumValue, period, count, description } = metric;
    return [...namesOf(metric), unit, minimumValue, maximumValue, period, count, description];
  });
  print(table(columns, rows));
}

async function queryRows(vbox: VirtualBox, filter: MetricFilter): Promise<string[][]> {
  return (await vbox.performanceCollector.queryMetricsData(filter)).map((metric) => {
    const format = (value: number): string =>
      metric.unit === "%" ? `${value.toFixed(2)}%` : `${Math.round(value)} ${metric.unit}`;
    return [...namesOf(metric), metric.values.map(format).join(", ")];
  });
}

function subcommand<const Of extends Options>(
  options: Of,
  act: (vbox: VirtualBox, filter: MetricFilter, values: Values<Of>) => Promise<readonly PerformanceMetric[] | void>,
): Subcommand<VirtualBox> {
  return {
    usage: `${describeOptions(options)} [*|host|VM [METRIC,…]]`.trim(),
    async run(words, vbox) {
      const [values, object = "*", names] = parseArguments(words, options, "[OBJECT]", "[METRICS]");
      const objects = object === "*" ? undefined : [object === "host" ? ("host" as const) : vbox.findMachine(object)];
      const affected = await act(vbox, { objects, names: names?.split(",") }, values);
      if (affected && "list" in values) listMetrics(affected);
    },
  };
}

const SUBCOMMANDS: Subcommands<VirtualBox> = {
  list: subcommand({}, async (vbox, filter) => listMetrics(await vbox.performanceCollector.getMetrics(filter))),
  setup: subcommand(SETUP, (vbox, filter, { period = 1, samples = 1 }) =>
    vbox.performanceCollector.setupMetrics(filter, period, samples),
  ),
  enable: subcommand(LIST, (vbox, filter) => vbox.performanceCollector.enableMetrics(filter)),
  disable: subcommand(LIST, (vbox, filter) => vbox.performanceCollector.disableMetrics(filter)),
  query: subcommand({}, async (vbox, filter) =>
    print(table({ Object: 15, Metric: 40, Values: 44 }, await queryRows(vbox, filter))),
  ),
  collect: subcommand(SETUP, async (vbox, filter, { period = 1, samples = 1, list }) => {
    const metrics = await vbox.performanceCollector.setupMetrics(filter, period, samples);
    if (list) listMetrics(metrics);
    for (;;) {
      await sleep(period * 1000);
      const time = new Date().toISOString().slice(11, -1);
      const rows = (await queryRows(vbox, filter)).map((row) => [time, ...row]);
      print(table({ "Time stamp": 12, Object: 10, Metric: 20, Value: 20 }, rows));
    }
  }),
};

export const metrics: Command = {
  usage: usagesOf(SUBCOMMANDS),
  notes: ["collect prints a table each period, until it is interrupted."],
  examples: ["setup --period 1 --samples 5 debian CPU/Load,RAM/Usage", "query debian"],
  run: (words, vbox) => chooseSubcommand(SUBCOMMANDS, words)(vbox),
};
