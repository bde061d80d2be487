#!/usr/bin/env node
import { once } from "node:events";
import { openServiceLog, type ServiceLogOptions } from "@vm/main/frontend";
import { openVirtualBox } from "@vm/main/node";
import { Command } from "commander";
import { runCommand, wholeNumber } from "./command.js";
import { BalloonControl } from "./watchdog/balloon.js";
import { IsolationMonitor } from "./watchdog/isolation.js";

import { DEFINITIONS, type Settings } from "./watchdog/settings.js";
import { Watch } from "./watchdog/watch.js";

const TICK_MS = 500;
const EXAMPLES = `
A flag goes before a machine's extra data, and that before the global extra data.

Examples:
  vm-watchdog --balloon-max 1024
  vm-watchdog --apimon-groups web,db --apimon-isln-timeout 10000 --apimon-isln-response save`;

const program = new Command("vm-watchdog").description(
  "Adjusts the memory balloons of running machines, and responds when the host is cut off from its manager.",
);
for (const { flag, help, parse, fallback } of Object.values(DEFINITIONS)) {
  program.option<unknown>(flag, Array.isArray(fallback) ? help : `${help} (default: ${fallback})`, parse);
}
program
  .option("-F, --logfile <FILE>", "also append the log there")
  .option("-R, --logrotate <N>", "how many old log files to keep; 0 never rotates", wholeNumber(0, 1000), 10)
  .option("-S, --logsize <BYTES>", "rotate at this size", wholeNumber(1, 2 ** 40), 2 ** 20)
  .option("-I, --loginterval <SECONDS>", "rotate at this age", wholeNumber(1), 86_400)
  .addHelpText("after", EXAMPLES);

void runCommand(program, async (options: Partial<Settings> & ServiceLogOptions) => {
  const watch = new Watch(openVirtualBox(), options, openServiceLog(options));
  const names = Object.keys(DEFINITIONS) as (keyof Settings)[];
  const settings = Object.fromEntries(names.map((name) => [name, watch.setting(name)]));
  const signalled = Promise.race(["SIGINT", "SIGTERM"].map((signal) => once(process, signal)));
  const [balloons, isolation] = [new BalloonControl(watch), new IsolationMonitor(watch)];
  isolation.start();
  setInterval(() => {
    void watch.attempt("Balloon control", async () => balloons.check(performance.now()));
    void watch.attempt("Isolation detection", async () => isolation.check(performance.now()));
  }, TICK_MS);
  watch.log(`Watching the machines of "${watch.virtualBox.homeFolder}" with ${JSON.stringify(settings)}.`);
  await signalled;
  return 0;
});
