// The numbers of Xen's public headers, under their names there. A table's comment gives the prefix that it leaves out.

/** The host is domain 0, as on a real Xen. */
export const HOST_DOMAIN = 0;
export const GUEST_DOMAIN = 1;
export const DOMID_SELF = 0x7ff0;
export const XEN_LEGACY_MAX_VCPUS = 32;
export const VIRQ_TIMER = 0;
export const NR_VIRQS = 24;

/** The release whose interface this is: its major number, and its minor in the low 16 bits. */
export const XEN_VERSION = (4 << 16) | 17;

/** `XEN_` */
export const ERRNO = {
  EPERM: 1,
  ENOENT: 2,
  ESRCH: 3,
  EFAULT: 14,
  EEXIST: 17,
  EINVAL: 22,
  ENOSPC: 28,
  ENOSYS: 38,
  ETIME: 62,
} as const;

/** `__HYPERVISOR_` */
export const HYPERCALL = {
  memory_op: 12,
  xen_version: 17,
  grant_table_op: 20,
  vm_assist: 21,
  vcpu_op: 24,
  sched_op: 29,
  event_channel_op: 32,
  hvm_op: 34,
} as const;

/** `XENVER_` */
export const XENVER = { version: 0, extraversion: 1, get_features: 6, pagesize: 7 } as const;
/** `XENFEAT_` */
export const XENFEAT = { auto_translated_physmap: 2, hvm_safe_pvclock: 9 } as const;
/** `XENMEM_` */
export const XENMEM = { add_to_physmap: 7 } as const;
/** `XENMAPSPACE_` */
export const XENMAPSPACE = { shared_info: 0, grant_table: 1 } as const;
/** `GNTTABOP_` */
export const GNTTABOP = { query_size: 6, set_version: 8 } as const;
/** `GNTST_` */
export const GNTST = { okay: 0, bad_domain: -2 } as const;
/** `GTF_` */
export const GTF = { permit_access: 1, type_mask: 3, readonly: 4 } as const;
/** `SCHEDOP_` */
export const SCHEDOP = { yield: 0, shutdown: 2, poll: 3 } as const;
/** `SHUTDOWN_` */
export const SHUTDOWN = { poweroff: 0, reboot: 1, crash: 3, soft_reset: 5 } as const;
/** `VCPU_SSHOTTMR_` */
export const VCPU_SSHOTTMR = { future: 1 } as const;

/** `VCPUOP_` */
export const VCPUOP = {
  register_runstate_memory_area: 5,
  stop_periodic_timer: 7,
  set_singleshot_timer: 8,
  stop_singleshot_timer: 9,
  register_vcpu_info: 10,
} as const;

/** `EVTCHNOP_` */
export const EVTCHNOP = {
  bind_virq: 1,
  close: 3,
  send: 4,
  status: 5,
  alloc_unbound: 6,
  bind_ipi: 7,
  bind_vcpu: 8,
  unmask: 9,
  init_control: 11,
  set_priority: 13,
} as const;

/** `EVTCHNSTAT_` */
export const EVTCHNSTAT = { closed: 0, unbound: 1, interdomain: 2, virq: 4, ipi: 5 } as const;

/** `HVMOP_` */
export const HVMOP = { set_param: 0, get_param: 1, pagetable_dying: 9, set_evtchn_upcall_vector: 23 } as const;
/** `HVM_PARAM_` */
export const HVM_PARAM = {
  CALLBACK_IRQ: 0,
  STORE_PFN: 1,
  STORE_EVTCHN: 2,
  CONSOLE_PFN: 17,
  CONSOLE_EVTCHN: 18,
} as const;
/** `HVM_PARAM_CALLBACK_TYPE_`, in the parameter's top byte. */
export const CALLBACK_TYPE = { GSI: 0, PCI_INTX: 1 } as const;

/** `XEN_CPUID_` */
export const XEN_CPUID = {
  FIRST_LEAF: 0x4000_0000,
  SIGNATURE_EBX: 0x566e_6558,
  SIGNATURE_ECX: 0x6558_4d4d,
  SIGNATURE_EDX: 0x4d4d_566e,
} as const;
/** `XEN_HVM_CPUID_` */
export const XEN_HVM_CPUID = { VCPU_ID_PRESENT: 1 << 3, DOMID_PRESENT: 1 << 4, UPCALL_VECTOR: 1 << 6 } as const;

/** `XS_` */
export const XS = {
  DIRECTORY: 1,
  READ: 2,
  GET_PERMS: 3,
  WATCH: 4,
  UNWATCH: 5,
  TRANSACTION_START: 6,
  TRANSACTION_END: 7,
  GET_DOMAIN_PATH: 10,
  WRITE: 11,
  MKDIR: 12,
  RM: 13,
  WATCH_EVENT: 15,
  ERROR: 16,
  RESET_WATCHES: 21,
} as const;

/** `XENSTORE_` */
export const XENSTORE = {
  RING_SIZE: 1024,
  PAYLOAD_MAX: 4096,
  ABS_PATH_MAX: 3072,
  SERVER_FEATURE_RECONNECTION: 1,
  SERVER_FEATURE_ERROR: 2,
  RECONNECT: 1,
  ERROR_RINGIDX: 2,
  ERROR_PROTO: 3,
} as const;
