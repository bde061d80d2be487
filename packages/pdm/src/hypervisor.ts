/** What answers a guest that looks for a hypervisor. */
export interface Hypervisor {}
