import type { Profiler } from "node:inspector";

const INTERVAL_MICROSECONDS = 2000;

/** A sample belongs to the innermost function on its stack that has one of these names. */
const ACTIVITIES: readonly (readonly [activity: string, functionName: RegExp])[] = [
  ["translated code", /^\$?guest 0x/],
  ["interpreter", /^\$?interpret( |$)/],
  ["dispatcher", /^\$?dispatch$/],
  ["helpers", /^\$?helper$/],
  ["decoding", /^decodeBlock$/],
  ["compiling", /^(noticeHot|noticeBusy|handlerOf|addCommon)$/],
  ["garbage collection", /^\(garbage collector\)$/],
  ["idle", /^\(idle\)$/],
];

/**
 * Starts V8's sampling profiler on this thread. V8's optimiser runs on others, and is not seen.
 * @returns A function that ends it, and gives the milliseconds spent in each tier, in compiling and so on. Like an
 * engine's counters, their names are not stable.
 */
export async function sampleTime(): Promise<() => Promise<Record<string, number>>> {
  const { Session } = await import("node:inspector/promises");
  const session = new Session();
  session.connect();
  await session.post("Profiler.enable");
  await session.post("Profiler.setSamplingInterval", { interval: INTERVAL_MICROSECONDS });
  await session.post("Profiler.start");
  return async () => {
    const { profile } = await session.post("Profiler.stop");
    session.disconnect();
    return timeByActivity(profile);
  };
}

function timeByActivity({ nodes, startTime, endTime }: Profiler.Profile): Record<string, number> {
  const byId = new Map(nodes.map((node) => [node.id, node]));
  const samples = nodes.reduce((sum, { hitCount = 0 }) => sum + hitCount, 0);
  const millisecondsEach = (endTime - startTime) / 1000 / Math.max(samples, 1);
  const times: Record<string, number> = Object.fromEntries(ACTIVITIES.map(([activity]) => [activity, 0]));
  const visit = ({ callFrame, hitCount = 0, children = [] }: Profiler.ProfileNode, outer: string): void => {
    const activity = ACTIVITIES.find(([, name]) => name.test(callFrame.functionName))?.[0] ?? outer;
    times[activity] = (times[activity] ?? 0) + hitCount * millisecondsEach;
    for (const child of children) visit(byId.get(child)!, activity);
  };
  visit(nodes[0], "the rest");
  return times;
}
