import type { PerformanceMetric } from "../../api/metrics.js";
import { fail } from "../../errors.js";
import { matchesPatterns } from "../../patterns.js";

export type Metric = Omit<PerformanceMetric, "object"> & { readonly values: readonly number[] };

export interface MetricRequest {
  readonly action: "list" | "query" | "enable" | "disable" | "setup";
  readonly names?: readonly string[];
  readonly period?: number;
  readonly count?: number;
}

/** Metrics that are measured together, such as `CPU/Load`. */
export interface MetricGroup {
  readonly unit: Metric["unit"];
  readonly maximumValue: number;
  /** By the metrics' names. */
  readonly descriptions: Readonly<Record<string, string>>;
  /** Begins a measurement. The result gives each metric's value since then, in the order of the descriptions. */
  begin(): () => number[];
}

const MAX_COUNT = 100_000;
const MAX_PERIOD_SECONDS = 86_400;
/** For a load that is asked for before its first period has passed. */
const QUICK_SAMPLE_MS = 100;

const AGGREGATES: Readonly<Record<string, (values: number[]) => number[]>> = {
  "": (values) => values,
  ":avg": (values) => [values.reduce((sum, value) => sum + value) / values.length],
  ":min": (values) => [values.reduce((least, value) => Math.min(least, value))],
  ":max": (values) => [values.reduce((most, value) => Math.max(most, value))],
};

/** Keeps the latest samples of some metrics, in the process that can measure them. */
export class Sampler {
  private readonly series: Series[];

  constructor(groups: readonly MetricGroup[]) {
    this.series = groups.map((group) => new Series(group));
  }

  /** @returns The metrics that the request names. */
  async serve({ action, names = [], period = 1, count = 1 }: MetricRequest): Promise<Metric[]> {
    if (!isWithin(period, MAX_PERIOD_SECONDS) || !isWithin(count, MAX_COUNT)) {
      fail("E_INVALIDARG", `A period has 1 to ${MAX_PERIOD_SECONDS} seconds, and 1 to ${MAX_COUNT} samples are kept.`);
    }
    const patterns = names
      .flatMap((name) => name.split(","))
      .flatMap((name) => [name, `${name}/*`])
      .join("|");
    const chosen = (series: Series): Metric[] =>
      series.metrics().filter(({ metricName }) => matchesPatterns(metricName.toLowerCase(), patterns.toLowerCase()));
    const affected = this.series.filter((series) => chosen(series).length > 0);
    for (const series of affected) {
      if (action === "setup") Object.assign(series, { period, count });
      if (action === "setup" || action === "enable") series.start();
      if (action === "disable") series.stop();
    }
    if (action === "query") await Promise.all(affected.map((series) => series.ensureSample()));
    return affected.flatMap(chosen);
  }
}

const isWithin = (value: number, most: number): boolean => Number.isInteger(value) && value >= 1 && value <= most;

class Series {
  period = 1;
  count = 1;
  private isEnabled = true;
  private samples: number[][] = [];
  private timer: NodeJS.Timeout | undefined;

  constructor(private readonly group: MetricGroup) {}

  start(): void {
    this.stop();
    this.isEnabled = true;
    let finish = this.group.begin();
    this.timer = setInterval(() => {
      if (this.samples.push(finish()) > this.count) this.samples.shift();
      finish = this.group.begin();
    }, this.period * 1000).unref();
  }

  stop(): void {
    clearInterval(this.timer);
    [this.isEnabled, this.timer, this.samples] = [false, undefined, []];
  }

  /** Until it is set up, a series costs nothing and is measured when it is asked for. */
  async ensureSample(): Promise<void> {
    if (!this.isEnabled || (this.timer && this.samples.length > 0)) return;
    const finish = this.group.begin();
    await new Promise((resolve) => setTimeout(resolve, QUICK_SAMPLE_MS));
    this.samples = [finish()];
  }

  metrics(): Metric[] {
    const { period, count, samples } = this;
    const { unit, maximumValue, descriptions } = this.group;
    return Object.entries(descriptions).flatMap(([name, description], index) =>
      Object.entries(AGGREGATES).map(([suffix, aggregate]) => {
        const values = samples.length > 0 ? aggregate(samples.map((sample) => sample[index])) : [];
        return { metricName: name + suffix, description, unit, minimumValue: 0, maximumValue, period, count, values };
      }),
    );
  }
}
