export { KvmError, type KvmErrorCode } from "./errors.js";
export type { Kvm } from "./kvm.js";
