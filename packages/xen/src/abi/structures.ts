// The structures of Xen's public headers. Each is named as it is there, and so are its members.

import { Layout, structure } from "./structure.js";

export const xen_feature_info = structure({ submap_idx: "u32", submap: "u32" });
export const xen_add_to_physmap = structure({ domid: "u16", size: "u16", space: "u32", idx: "long", gpfn: "long" });
export const sched_shutdown = structure({ reason: "u32" });
export const xen_hvm_param = structure({ domid: "u16", index: "u32", value: "u64" });
export const xen_hvm_evtchn_upcall_vector = structure({ vcpu: "u32", vector: "u8" });

export const gnttab_query_size = structure({ dom: "u16", nr_frames: "u32", max_nr_frames: "u32", status: "u16" });
export const gnttab_set_version = structure({ version: "u32" });
export const grant_entry_v1 = structure({ flags: "u16", domid: "u16", frame: "u32" });

export const evtchn_alloc_unbound = structure({ dom: "u16", remote_dom: "u16", port: "u32" });
export const evtchn_bind_virq = structure({ virq: "u32", vcpu: "u32", port: "u32" });
export const evtchn_bind_ipi = structure({ vcpu: "u32", port: "u32" });
export const evtchn_bind_vcpu = structure({ port: "u32", vcpu: "u32" });
/** Closing and unmasking take the same. */
export const evtchn_send = structure({ port: "u32" });
/** `u` is a union that starts with the other domain or the VIRQ. */
export const evtchn_status = structure({ dom: "u16", port: "u32", status: "u32", vcpu: "u32", u: "u64" });

export const vcpu_register_vcpu_info = structure({ mfn: "u64", offset: "u32", rsvd: "u32" });
export const vcpu_register_runstate_memory_area = structure({ addr: "u64" });
export const vcpu_runstate_info = structure({ state: "u32", state_entry_time: "u64", time: 32 });
export const vcpu_set_singleshot_timer = structure({ timeout_abs_ns: "u64", flags: "u32" });

export const vcpu_time_info = structure({
  version: "u32",
  pad0: "u32",
  tsc_timestamp: "u64",
  system_time: "u64",
  tsc_to_system_mul: "u32",
  tsc_shift: "u8",
});

const vcpuInfoHead = { evtchn_upcall_pending: "u8", evtchn_upcall_mask: "u8", evtchn_pending_sel: "long" } as const;
export const vcpu_info = {
  32: new Layout({ ...vcpuInfoHead, arch: 24, time: 32 }, 4),
  64: new Layout({ ...vcpuInfoHead, arch: 16, time: 32 }, 8),
};

const wallClock = { wc_version: "u32", wc_sec: "u32", wc_nsec: "u32" } as const;
/** Up to the wall clock: what follows is for paravirtualised guests. */
export const shared_info = {
  32: new Layout({ vcpu_info: 2048, evtchn_pending: 128, evtchn_mask: 128, ...wallClock }, 4),
  64: new Layout({ vcpu_info: 2048, evtchn_pending: 512, evtchn_mask: 512, ...wallClock }, 8),
};

export const xsd_sockmsg = structure({ type: "u32", req_id: "u32", tx_id: "u32", len: "u32" });
export const xenstore_domain_interface = structure({
  req: 1024,
  rsp: 1024,
  req_cons: "u32",
  req_prod: "u32",
  rsp_cons: "u32",
  rsp_prod: "u32",
  server_features: "u32",
  connection: "u32",
  error: "u32",
});
