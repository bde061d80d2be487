import type { VirtualBox } from "@vm/main";
import { appliance } from "./appliance.js";
import { consoleInterfaces } from "./console.js";
import { eventInterfaces } from "./events.js";
import { hardwareInterfaces } from "./hardware.js";
import { machine, snapshot } from "./machine.js";
import { medium } from "./medium.js";
import { metricInterfaces } from "./metrics.js";
import { defineInterface, type Interface, type Operation } from "./notation.js";
import { errorInfo, progress } from "./progress.js";
import { session, SessionObject } from "./session.js";
import { storageController } from "./storage.js";
import { host, systemProperties, virtualBox } from "./virtual-box.js";

/** The target of the two interfaces that only the web service has. */
export interface Call {
  logOn(user: string, password: string): Promise<VirtualBox>;
  logOff(): Promise<void>;
  /** These concern the reference in `_this`. */
  interfaceName(): string;
  release(): Promise<void>;
}

/** Its operations have no `_this`. */
export const SESSION_MANAGER = "IWebsessionManager";
/** These two take any reference. */
export const ANY_OBJECT: readonly string[] = ["IManagedObjectRef", "IUnknown"];

const ALL: readonly Interface[] = [
  defineInterface<Call>(SESSION_MANAGER, {
    "logon(username: string, password: string): IVirtualBox": (call, user: string, password: string) =>
      call.logOn(user, password),
    "getSessionObject(refIVirtualBox: IVirtualBox): ISession": () => new SessionObject(),
    "logoff(refIVirtualBox: IVirtualBox)": (call) => call.logOff(),
  }),
  defineInterface<Call>("IManagedObjectRef", {
    "getInterfaceName(): string": (call) => call.interfaceName(),
    "release()": (call) => call.release(),
  }),
  defineInterface("IUnknown"),
  ...[virtualBox, systemProperties, host, machine, snapshot, storageController, medium, session, progress, errorInfo],
  ...[appliance, ...hardwareInterfaces, ...consoleInterfaces, ...eventInterfaces, ...metricInterfaces],
];

export const INTERFACES: ReadonlyMap<string, Interface> = new Map(ALL.map((each) => [each.name, each]));

/** All that is served. */
export const OPERATIONS: ReadonlyMap<string, Operation> = new Map(
  ALL.flatMap(({ operations }) => operations).map((operation) => [operation.name, operation]),
);

export function isKindOf(name: string | undefined, ancestor: string): boolean {
  return (
    name !== undefined &&
    (name === ancestor || ANY_OBJECT.includes(ancestor) || isKindOf(INTERFACES.get(name)?.parent, ancestor))
  );
}
