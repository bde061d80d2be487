import { createEngine } from "@vm/cpu";
import type { MachineHost } from "../host.js";

export const kvmHost: Pick<MachineHost, "openKvm"> = {
  async openKvm(): ReturnType<Required<MachineHost>["openKvm"]> {
    const { openKvm } = await import("@vm/nem-kvm/node").catch((cause: unknown) => {
      throw new Error("The optional package @vm/nem-kvm does not load. Install it with npm.", { cause });
    });
    return openKvm({ createTranslator: createEngine });
  },
};
