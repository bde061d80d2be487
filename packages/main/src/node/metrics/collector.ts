import type { Machine } from "../../api/machine.js";
import type { MetricFilter, PerformanceCollector } from "../../api/metrics.js";
import { trySend } from "../machines/access.js";
import { referenceOf } from "../machines/machine.js";
import { hostMetrics } from "./groups.js";
import { Sampler, type Metric, type MetricRequest } from "./sampler.js";

/** A machine's metrics are kept by its own process, and the host's by this one. */
export function createCollector(allMachines: () => readonly Machine[]): PerformanceCollector {
  let host: Sampler | undefined;

  async function ask(
    filter: MetricFilter = {},
    request: MetricRequest,
  ): Promise<(Metric & { object: Machine | "host" })[]> {
    const named = { ...request, names: filter.names };
    const objects = filter.objects?.length ? filter.objects : ["host" as const, ...allMachines()];
    const answers = objects.map(async (object) => {
      const metrics =
        object === "host"
          ? await (host ??= new Sampler(hostMetrics())).serve(named)
          : (await trySend<Metric[]>(referenceOf(object), "metrics", named))?.result;
      return metrics?.map((metric) => ({ ...metric, object })) ?? [];
    });
    return (await Promise.all(answers)).flat();
  }

  return {
    getMetrics: (filter) => ask(filter, { action: "list" }),
    setupMetrics: (filter, period, count) => ask(filter, { action: "setup", period, count }),
    enableMetrics: (filter) => ask(filter, { action: "enable" }),
    disableMetrics: (filter) => ask(filter, { action: "disable" }),
    queryMetricsData: (filter) => ask(filter, { action: "query" }),
  };
}
