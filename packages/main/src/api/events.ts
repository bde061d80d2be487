import type { MachineState, SessionState } from "./machine.js";
import type { DeviceType } from "./settings.js";

/** The attributes of each type of event. */
export interface EventAttributes {
  OnMachineRegistered: { machineId: string; registered: boolean };
  OnMachineStateChanged: { machineId: string; state: MachineState };
  OnMachineDataChanged: { machineId: string };
  OnSessionStateChanged: { machineId: string; state: SessionState };
  /** `machineId` is empty for the global extra data. */
  OnExtraDataChanged: { machineId: string; key: string; value: string };
  OnMediumRegistered: { mediumId: string; mediumType: DeviceType; registered: boolean };
  OnSnapshotTaken: { machineId: string; snapshotId: string };
  OnSnapshotDeleted: { machineId: string; snapshotId: string };
  OnSnapshotChanged: { machineId: string; snapshotId: string };
  OnSnapshotRestored: { machineId: string; snapshotId: string };
  OnGuestPropertyChanged: { machineId: string; name: string; value: string; flags: string; wasDeleted: boolean };
  OnRuntimeError: { machineId: string; fatal: boolean; id: string; message: string };
}

export type EventType = keyof EventAttributes;

export type VirtualBoxEvent<Type extends EventType = EventType> = {
  [Each in Type]: { readonly type: Each } & Readonly<EventAttributes[Each]>;
}[Type];

/** IEventSource. It has the events of every process that uses the same settings folder, in one order. */
export interface EventSource {
  /** An active listener, which keeps the process alive. @returns A function that ends the listening. */
  registerListener<Type extends EventType>(
    types: readonly Type[] | "Any",
    listener: (event: VirtualBoxEvent<Type>) => void,
  ): () => void;
  /** A passive listener, whose events wait until they are fetched. */
  createListener<Type extends EventType>(types: readonly Type[] | "Any"): PassiveListener<Type>;
}

export interface PassiveListener<Type extends EventType = EventType> {
  /**
   * The oldest event, or `undefined` after the time or once closed. Without a time, or with a negative one, it waits.
   * A listener that falls 10,000 events behind is dropped, and this then fails.
   */
  getEvent(timeoutMs?: number): Promise<VirtualBoxEvent<Type> | undefined>;
  close(): void;
}
