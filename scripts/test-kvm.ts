// `npm run test:kvm`: all tests of the KVM engine, on /dev/kvm or else nested in QEMU. An argument picks those whose
// titles it matches.
import { runTool } from "./tools.js";

const [pattern = ""] = process.argv.slice(2);
if (!runTool("vitest", ["run", "packages/nem-kvm"], { VM_KVM_TESTS: pattern })) process.exitCode = 1;
