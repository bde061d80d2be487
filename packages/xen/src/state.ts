import { PciFunction } from "@vm/pdm";
import { defineUnit, type StateOf, type UnitDefinition } from "@vm/ssm";
import { NR_VIRQS, XEN_LEGACY_MAX_VCPUS } from "./abi/constants.js";
import { initialStoreState, storeField, storeProblem } from "./store/state.js";

/** As many as the shared info page of a 32-bit guest has bits for. */
export const MAX_PORTS = 1024;
export const MAX_GRANT_FRAMES = 32;
export const STORE_PORT = 1;

/** The guest-physical address of something that the guest has placed. */
const place = { type: "optional", of: "u53" } as const;

const vcpu = {
  type: "struct",
  fields: {
    /** Its `vcpu_info`, once that is no longer in the shared info page. */
    infoAddress: place,
    /** 0 for none. */
    upcallVector: "u8",
    timerDeadlineNs: { type: "optional", of: "u53" },
  },
} as const;

const port = {
  type: "struct",
  fields: {
    kind: { type: "enum", values: ["closed", "unbound", "interdomain", "virq", "ipi"] },
    vcpu: "u8",
    remoteDomain: "u16",
    virq: { type: "u8", max: NR_VIRQS - 1 },
  },
} as const;

const fields = {
  ...PciFunction.fields,
  /** The width of the code that placed the shared info page, which decides its layout. */
  width: { type: "enum", values: [32, 64] },
  sharedInfo: place,
  /** `HVM_PARAM_CALLBACK_IRQ` */
  callback: "u64",
  vcpus: { type: "list", of: vcpu, maxLength: XEN_LEGACY_MAX_VCPUS },
  /** By number. Those past the end are closed. */
  ports: { type: "list", of: port, maxLength: MAX_PORTS },
  grantFrames: { type: "list", of: place, length: MAX_GRANT_FRAMES },
  store: storeField,
} as const;

export type XenState = StateOf<typeof fields>;
export type PortState = XenState["ports"][number];

export function defineXenUnit(processorCount: number): UnitDefinition<typeof fields> {
  return defineUnit({
    name: "xen",
    version: 1,
    fields,
    check({ vcpus, ports, store }) {
      if (vcpus.length !== processorCount) return `It is for ${vcpus.length} processors, not ${processorCount}.`;
      if (ports.some(({ vcpu }) => vcpu >= processorCount)) return "An event channel leads to no processor.";
      return storeProblem(store);
    },
  });
}

export function newPort(kind: PortState["kind"], details: Partial<PortState> = {}): PortState {
  return { kind, vcpu: 0, remoteDomain: 0, virq: 0, ...details };
}

export function initialXenState(config: Uint8Array, processorCount: number): XenState {
  return {
    config,
    width: 64,
    sharedInfo: undefined,
    callback: 0n,
    vcpus: Array.from({ length: processorCount }, () => ({
      infoAddress: undefined,
      upcallVector: 0,
      timerDeadlineNs: undefined,
    })),
    // Port 0 is never used. Then comes the store's.
    ports: [newPort("closed"), newPort("interdomain")],
    grantFrames: new Array<undefined>(MAX_GRANT_FRAMES).fill(undefined),
    store: initialStoreState(),
  };
}
