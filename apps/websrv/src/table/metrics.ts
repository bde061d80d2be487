import type { MetricFilter, PerformanceMetric, VirtualBox } from "@vm/main";
import { defineInterface, readOnly, type Handler } from "./notation.js";
import { MachineObject } from "./objects.js";
import { hostObject } from "./virtual-box.js";

/** Percentages travel as thousandths. */
const scaleOf = ({ unit }: PerformanceMetric): number => (unit === "%" ? 1000 : 1);
const FILTER = "metricNames: string[], objects: IUnknown[]";

function filterOf(metricNames: string[], objects: unknown[]): MetricFilter {
  const names = metricNames.flatMap((list) => list.split(",")).filter(Boolean);
  const sources = objects.map((object) => (object instanceof MachineObject ? object.machine : "host"));
  return { names: names.length > 0 ? names : undefined, objects: sources.length > 0 ? sources : undefined };
}

function objectOf(vbox: VirtualBox, { object }: PerformanceMetric): object {
  return object === "host"
    ? hostObject()
    : Object.assign(new MachineObject(vbox, object), { interfaceName: "IMachine" });
}

function listing(
  call: (vbox: VirtualBox, filter: MetricFilter, ...rest: never[]) => Promise<readonly PerformanceMetric[]>,
): Handler<VirtualBox> {
  return async (vbox, names: string[], objects: unknown[], ...rest: never[]) =>
    (await call(vbox, filterOf(names, objects), ...rest)).map((metric) => ({
      ...metric,
      object: objectOf(vbox, metric),
      minimumValue: metric.minimumValue * scaleOf(metric),
      maximumValue: Math.min(metric.maximumValue * scaleOf(metric), 2 ** 31 - 1),
    }));
}

async function queryData(vbox: VirtualBox, names: string[], objects: unknown[]): Promise<object> {
  const metrics = await vbox.performanceCollector.queryMetricsData(filterOf(names, objects));
  let next = 0;
  return {
    returnMetricNames: metrics.map(({ metricName }) => metricName),
    returnObjects: metrics.map((metric) => objectOf(vbox, metric)),
    returnUnits: metrics.map(({ unit }) => unit),
    returnScales: metrics.map(scaleOf),
    returnSequenceNumbers: metrics.map(() => 0),
    returnDataIndices: metrics.map(({ values }) => (next += values.length) - values.length),
    returnDataLengths: metrics.map(({ values }) => values.length),
    returnval: metrics.flatMap((metric) => metric.values.map((value) => Math.round(value * scaleOf(metric)))),
  };
}

export const metricInterfaces = [
  defineInterface<VirtualBox>("IPerformanceCollector", {
    "metricNames: string[]": async ({ performanceCollector }) => [
      ...new Set((await performanceCollector.getMetrics()).map(({ metricName }) => metricName)),
    ],
    [`getMetrics(${FILTER}): IPerformanceMetric[]`]: listing((vbox, filter) =>
      vbox.performanceCollector.getMetrics(filter),
    ),
    [`setupMetrics(${FILTER}, period: unsignedInt, count: unsignedInt): IPerformanceMetric[]`]: listing(
      (vbox, filter, period: number, count: number) => vbox.performanceCollector.setupMetrics(filter, period, count),
    ),
    [`enableMetrics(${FILTER}): IPerformanceMetric[]`]: listing((vbox, filter) =>
      vbox.performanceCollector.enableMetrics(filter),
    ),
    [`disableMetrics(${FILTER}): IPerformanceMetric[]`]: listing((vbox, filter) =>
      vbox.performanceCollector.disableMetrics(filter),
    ),
    [`queryMetricsData(${FILTER}): (returnMetricNames: string[], returnObjects: IUnknown[], returnUnits: string[], returnScales: unsignedInt[], returnSequenceNumbers: unsignedInt[], returnDataIndices: unsignedInt[], returnDataLengths: unsignedInt[], returnval: int[])`]:
      queryData,
  }),
  defineInterface<object>(
    "IPerformanceMetric",
    readOnly(
      (metric) => metric,
      "metricName: string, object: IUnknown, description: string, period: unsignedInt, count: unsignedInt, unit: string, minimumValue: int, maximumValue: int",
    ),
  ),
];
