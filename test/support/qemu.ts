import { hasTools } from "./requirements.js";

export const qemu = "qemu-system-x86_64";

export function hasQemu(): boolean {
  return hasTools({ [qemu]: "qemu-system-x86" });
}

/** Arguments for a machine like ours: the same CPU features, no network, the serial port on standard I/O. */
export function qemuArguments(guest: { kernel: string; initrd?: string; append?: string; memory?: number }): string[] {
  return [
    ...["-accel", "tcg", "-cpu", "Nehalem", "-m", String(guest.memory ?? 512)],
    ...["-nic", "none", "-display", "none", "-serial", "stdio", "-no-reboot", "-kernel", guest.kernel],
    ...(guest.initrd ? ["-initrd", guest.initrd] : []),
    ...(guest.append ? ["-append", guest.append] : []),
  ];
}
