import type { Rtc } from "@vm/devices";
import { Xen, type XenBackendLink } from "@vm/xen";
import { MachineError } from "../../errors.js";
import type { FeatureContext } from "../feature.js";

const PCI_ADDRESS = [9, 0] as const;
const FIXED_EDGE = { deliveryMode: 0, logical: false, levelTriggered: false, destination: 0 };

/** Makes the machine a guest of Xen, which has no settings of its own: a paravirtual device brings it along. */
export function installXen({ pc, engine, scheduler }: FeatureContext): XenBackendLink {
  if (!engine.attachHypervisor) {
    const problem = `The audio controller xen needs hypercalls, which the engine ${engine.name} does not pass on.`;
    throw new MachineError("MACHINE_ENGINE_UNAVAILABLE", problem);
  }
  const { clock, log, apicBus, requestReset } = pc;
  const xen = pc.addPciDevice(
    "xen",
    PCI_ADDRESS,
    (slot) =>
      new Xen(slot, {
        clock,
        log,
        processorCount: pc.config.cpus,
        // Under Xen, Linux takes the date from here and not from the RTC, so the two must agree.
        dateMs: () => (pc.devices.get("rtc") as Rtc).dateMs(),
        sendInterrupt: (index, vector) => apicBus.send({ ...FIXED_EDGE, vector }, [apicBus.members[index]]),
        yieldTurn: (index) => scheduler.cores[index].processor.interruptRun(),
        powerOff: () => pc.requestExit({ reason: "power-off" }),
        requestReset,
      }),
  );
  engine.attachHypervisor(xen.hypervisor);
  return xen.link;
}
