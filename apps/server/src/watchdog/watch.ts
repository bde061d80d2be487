import type { Machine, VirtualBox } from "@vm/main";
import { messageOf, type Log } from "../command.js";
import { accessibleMachines, isOnline } from "../machines.js";
import { settingOf, type Settings } from "./settings.js";

/** What the watchdog's two jobs share. */
export class Watch {
  private readonly complaints = new Map<string, string>();

  constructor(
    readonly virtualBox: VirtualBox,
    private readonly flags: Partial<Settings>,
    readonly log: Log,
  ) {}

  get onlineMachines(): Machine[] {
    return accessibleMachines(this.virtualBox).filter(isOnline);
  }

  /** Read anew each time, so that a change of the extra data needs no restart. */
  setting<Name extends keyof Settings>(name: Name, machine?: Machine): Settings[Name] {
    return settingOf(name, this.flags, machine ? [machine, this.virtualBox] : [this.virtualBox]);
  }

  /** A failure is logged, but not again while it stays the same. */
  async attempt(subject: string, work: () => Promise<void>): Promise<void> {
    try {
      await work();
      this.complaints.delete(subject);
    } catch (error) {
      const complaint = messageOf(error);
      if (this.complaints.get(subject) !== complaint) this.log(`${subject}: ${complaint}`);
      this.complaints.set(subject, complaint);
    }
  }
}
