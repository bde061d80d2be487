import type { Pc } from "./chipset.js";

/** QEMU's isa-debug-exit, with which test kernels report their result. */
export function installDebugExit(pc: Pc): void {
  if (!pc.config.debugExit) return;
  pc.ports.map(0xf4, 4, {
    read: () => 0,
    write: (_offset, _size, value) => pc.requestExit({ reason: "debug-exit", status: ((value << 1) | 1) & 0xff }),
  });
}
