import type { Machine } from "@vm/main";
import { messageOf } from "../command.js";
import { pause, powerOff, pressPowerButton, saveState } from "../machines.js";
import { parseGroups, type IsolationResponse } from "./settings.js";
import type { Watch } from "./watch.js";

const HEARTBEAT_KEYS = ["Watchdog/APIMonitor/Heartbeat", "VBoxInternal2/Watchdog/APIMonitor/Heartbeat"];
const GROUPS_KEY = "VBoxInternal2/VMGroup";

/** Each tells what became of the machine. */
const RESPONSES: Record<Exclude<IsolationResponse, "none">, (machine: Machine) => Promise<string>> = {
  pause: (machine) => pause(machine).then(() => "was paused."),
  poweroff: (machine) => powerOff(machine).then(() => "was powered off."),
  shutdown: (machine) => pressPowerButton(machine).then(() => "was asked to shut down."),
  save: (machine) =>
    saveState(machine).then(
      () => "was saved.",
      (error: unknown) => pause(machine).then(() => `was paused, since it could not be saved. ${messageOf(error)}`),
    ),
};

/** Responds once each time that the heartbeat, a value which a remote manager keeps changing, has stood still. */
export class IsolationMonitor {
  private lastBeatMs = performance.now();
  private isIsolated = false;

  constructor(private readonly watch: Watch) {}

  /** A value that alternates may be the same again at each look, so it is the changes that count. */
  start(): void {
    this.watch.virtualBox.eventSource.registerListener(["OnExtraDataChanged"], ({ machineId, key }) => {
      if (!machineId && HEARTBEAT_KEYS.includes(key)) this.beat(performance.now());
    });
  }

  check(nowMs: number): void {
    const { watch } = this;
    const timeoutMs = watch.setting("apimonIslnTimeout");
    if (this.isIsolated || nowMs - this.lastBeatMs < timeoutMs) return;
    const machines = watch.onlineMachines;
    this.isIsolated = true;
    watch.log(`The host is isolated: there was no heartbeat for ${timeoutMs} ms.`);
    for (const machine of machines)
      void watch.attempt(`The response for "${machine.name}"`, () => this.respond(machine));
  }

  private beat(nowMs: number): void {
    if (this.isIsolated) this.watch.log("The heartbeat is back.");
    [this.lastBeatMs, this.isIsolated] = [nowMs, false];
  }

  private async respond(machine: Machine): Promise<void> {
    const response = this.watch.setting("apimonIslnResponse", machine);
    const groups = this.watch.setting("apimonGroups");
    const own = parseGroups([...machine.settings.groups, machine.getExtraData(GROUPS_KEY)].join(","));
    const isConcerned = groups.length === 0 || groups.some((group) => own.some((path) => path.startsWith(group)));
    if (isConcerned && response !== "none") this.watch.log(`"${machine.name}" ${await RESPONSES[response](machine)}`);
  }
}
