export { openKvm, type KvmOptions } from "./open-kvm.js";
