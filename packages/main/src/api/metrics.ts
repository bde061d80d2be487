import type { Machine } from "./machine.js";

/** Which metrics of what. Names may have `*` and `?`, and `:avg`, `:min` or `:max`. Nothing stands for all. */
export interface MetricFilter {
  readonly names?: readonly string[];
  readonly objects?: readonly (Machine | "host")[];
}

export interface PerformanceMetric {
  readonly object: Machine | "host";
  /** Such as `CPU/Load/User` or `RAM/Usage/Used:avg`. */
  readonly metricName: string;
  readonly description: string;
  readonly unit: "%" | "kB" | "MHz";
  readonly minimumValue: number;
  readonly maximumValue: number;
  /** Seconds between samples. */
  readonly period: number;
  /** How many samples are kept. */
  readonly count: number;
}

/** IPerformanceCollector. The host has metrics, and so has each running machine. */
export interface PerformanceCollector {
  getMetrics(filter?: MetricFilter): Promise<readonly PerformanceMetric[]>;
  /** Also enables them, and drops their samples. */
  setupMetrics(filter: MetricFilter, period: number, count: number): Promise<readonly PerformanceMetric[]>;
  enableMetrics(filter?: MetricFilter): Promise<readonly PerformanceMetric[]>;
  disableMetrics(filter?: MetricFilter): Promise<readonly PerformanceMetric[]>;
  /** The values are in the metric's unit, oldest first. A disabled metric has none. */
  queryMetricsData(filter?: MetricFilter): Promise<readonly (PerformanceMetric & { values: readonly number[] })[]>;
}
