import type { Session } from "@vm/main";
import { fail } from "../errors.js";
import { defineInterface } from "./notation.js";
import { MachineObject } from "./objects.js";
import { Task } from "./progress.js";

/** Each of these runs without a window. */
const FRONTENDS = ["", "headless", "gui", "sdl", "separate"];

/** ISession, which a client gets before it says which machine to lock. */
export class SessionObject {
  state: "Unlocked" | "Spawning" | "Locked" = "Unlocked";
  private held: { readonly session: Session; readonly machine: MachineObject; readonly type: string } | undefined;
  private isDisposed = false;

  get type(): string {
    return this.held?.type ?? "Null";
  }

  get locked(): NonNullable<SessionObject["held"]> {
    return (
      this.held ?? fail("VBOX_E_INVALID_SESSION_STATE", `The session is not locked (session state: ${this.state})`)
    );
  }

  /** A write lock that another session has is refused at once, as in VirtualBox. */
  lock(object: MachineObject, type: "Write" | "Shared"): Promise<void> {
    this.reserve();
    return this.hold(object, object.machine.lockMachine(type, { waitMs: 0 }));
  }

  /** @param changes - `NAME=VALUE` sets a variable, and `NAME` removes it. */
  launch(object: MachineObject, frontend: string, changes: readonly string[]): Task {
    if (!FRONTENDS.includes(frontend.toLowerCase())) fail("E_INVALIDARG", `Invalid frontend name: '${frontend}'`);
    if (object.machine.sessionState === "Locked") {
      fail(
        "VBOX_E_INVALID_OBJECT_STATE",
        `The machine '${object.machine.name}' is already locked by a session (or being locked or unlocked)`,
      );
    }
    const environment = Object.fromEntries(changes.filter(Boolean).map((change) => change.split(/=(.*)/s).slice(0, 2)));
    this.reserve();
    const launching = object.machine.launchVMProcess({ environment });
    const locking = Promise.resolve(launching).then(() => object.machine.lockMachine("Shared"));
    const holding = this.hold(object, locking, "Remote");
    return Task.following(launching, holding);
  }

  async unlock(): Promise<void> {
    const { session, machine } = this.locked;
    this.held = machine.editor = undefined;
    this.state = "Unlocked";
    await session.unlockMachine();
  }

  async dispose(): Promise<void> {
    this.isDisposed = true;
    if (this.held) await this.unlock();
  }

  private reserve(): void {
    if (this.state !== "Unlocked") fail("VBOX_E_INVALID_OBJECT_STATE", "The given session is busy");
    this.state = "Spawning";
  }

  private async hold({ vbox }: MachineObject, locking: Promise<Session>, type?: string): Promise<void> {
    try {
      const session = await locking;
      this.held = { session, machine: new MachineObject(vbox, session.machine), type: type ?? session.type };
    } finally {
      this.state = this.held ? "Locked" : "Unlocked";
    }
    if (this.isDisposed) await this.unlock();
  }
}

export const session = defineInterface<SessionObject>("ISession", {
  "state: SessionState": ({ state }) => state,
  "type: SessionType": ({ type }) => type,
  "machine: IMachine": ({ locked }) => locked.machine,
  "console: IConsole": (object) => (object.locked.session.console ? object : undefined),
  "unlockMachine()": (object) => object.unlock(),
});
