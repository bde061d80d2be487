import type { EventAttributes, EventSource, EventType, PassiveListener, VirtualBoxEvent } from "@vm/main";
import { fail } from "../errors.js";
import { defineInterface, readOnly, type Interface } from "./notation.js";
import { ENUMERATIONS } from "./types.js";

const SNAPSHOT_EVENTS: EventType[] = [
  "OnSnapshotTaken",
  "OnSnapshotDeleted",
  "OnSnapshotChanged",
  "OnSnapshotRestored",
];
const MACHINE_EVENTS: EventType[] = [
  "OnMachineRegistered",
  "OnMachineStateChanged",
  "OnMachineDataChanged",
  "OnSessionStateChanged",
  "OnGuestPropertyChanged",
];
const WILDCARDS: Record<string, EventType[]> = {
  SnapshotEvent: SNAPSHOT_EVENTS,
  MachineEvent: [...MACHINE_EVENTS, ...SNAPSHOT_EVENTS],
};

class ListenerObject {
  private passive: PassiveListener | undefined;

  get registered(): PassiveListener {
    return this.passive ?? fail("VBOX_E_OBJECT_NOT_FOUND", "Listener was never registered");
  }

  /** Clients list the events of hardware that we lack among the others, so only a list of nothing else is refused. */
  register(source: EventSource, interesting: string[], isActive: boolean): void {
    if (isActive) fail("E_INVALIDARG", "The web service cannot call a client, so a listener must be passive.");
    const served = interesting.filter((type) => ENUMERATIONS.get("VBoxEventType")!.includes(type));
    if (served.length === 0) fail("E_NOTIMPL", `None of these events is implemented: ${interesting.join(", ")}.`);
    this.dispose();
    this.passive = source.createListener(
      served.includes("Any") ? "Any" : served.flatMap((type) => WILDCARDS[type] ?? [type]),
    );
  }

  dispose(): void {
    this.passive?.close();
    this.passive = undefined;
  }
}

const eventSource = defineInterface<EventSource>("IEventSource", {
  "createListener(): IEventListener": () => new ListenerObject(),
  "registerListener(listener: IEventListener, interesting: string[], active: boolean)": (
    source,
    listener: ListenerObject,
    interesting: string[],
    isActive: boolean,
  ) => listener.register(source, interesting, isActive),
  "unregisterListener(listener: IEventListener)": (_, listener: ListenerObject) => listener.dispose(),
  "getEvent(listener: IEventListener, timeout: int): IEvent": async (
    _,
    { registered }: ListenerObject,
    timeoutMs: number,
  ) => {
    const event = await registered.getEvent(timeoutMs);
    return event && { ...event, interfaceName: `I${event.type.slice("On".length)}Event` };
  },
  // No event waits for its listeners.
  "eventProcessed(listener: IEventListener, event: IEvent)": (_, listener: ListenerObject) => void listener.registered,
});

function event(heading: string, attributes?: string): Interface {
  return defineInterface<object>(heading, attributes ? readOnly((fields) => fields, attributes) : {});
}

export const eventInterfaces = [
  eventSource,
  defineInterface("IEventListener"),
  defineInterface<VirtualBoxEvent>("IEvent", {
    "type: VBoxEventType": ({ type }) => type,
    "waitable: boolean": () => false,
  }),
  event("IMachineEvent extends IEvent", "machineId: string"),
  event("IMachineRegisteredEvent extends IMachineEvent", "registered: boolean"),
  event("IMachineStateChangedEvent extends IMachineEvent", "state: MachineState"),
  event("IMachineDataChangedEvent extends IMachineEvent"),
  event("ISessionStateChangedEvent extends IMachineEvent", "state: SessionState"),
  event("ISnapshotEvent extends IMachineEvent", "snapshotId: string"),
  ...SNAPSHOT_EVENTS.map((type) => event(`I${type.slice("On".length)}Event extends ISnapshotEvent`)),
  defineInterface<EventAttributes["OnGuestPropertyChanged"]>(
    "IGuestPropertyChangedEvent extends IMachineEvent",
    readOnly((fields) => fields, "name: string, value: string, flags: string"),
    { "fWasDeleted: boolean": ({ wasDeleted }) => wasDeleted },
  ),
  event("IExtraDataChangedEvent extends IEvent", "machineId: string, key: string, value: string"),
  event("IMediumRegisteredEvent extends IEvent", "mediumId: string, mediumType: DeviceType, registered: boolean"),
  event("IRuntimeErrorEvent extends IEvent", "fatal: boolean, id: string, message: string"),
];
