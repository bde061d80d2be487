import type { Alarm, HostSystem, SharedPages } from "../kernel/host-system.js";
import { Struct } from "../kernel/struct.js";
import { LINUX, SIGEVENT, SYS } from "./linux-abi.js";

export type Koffi = (typeof import("koffi"))["default"];
type Argument = number | bigint | Uint8Array;
type SystemCall = (number: number, ...args: Argument[]) => number;

/** A real-time signal that the C libraries and Node.js leave alone. */
const ALARM_SIGNAL = 57;
const SIGNAL_SET_BYTES = 8;

/** The system calls themselves, whose numbers and structures are the same under every C library. */
export function bindLinux(koffi: Koffi): HostSystem {
  const syscall = koffi.load(null).func("syscall", "long", ["long", ...Array<string>(6).fill("void *")]);
  const call: SystemCall = (number, a = 0, b = 0, c = 0, d = 0, e = 0, f = 0) => {
    const result = Number(syscall(number, a, b, c, d, e, f));
    return result === -1 ? -koffi.errno() : result;
  };
  return {
    open: (path) => call(SYS.open, Buffer.from(`${path}\0`), LINUX.O_RDWR | LINUX.O_CLOEXEC),
    close: (descriptor) => void call(SYS.close, descriptor),
    ioctl: (descriptor, request, argument) => call(SYS.ioctl, descriptor, request, argument),
    map(descriptor: number, size: number): SharedPages | number {
      const address = call(SYS.mmap, 0, size, LINUX.PROT_READ | LINUX.PROT_WRITE, LINUX.MAP_SHARED, descriptor, 0);
      if (address < 0) return address;
      return { bytes: new Uint8Array(koffi.view(address, size)), unmap: () => void call(SYS.munmap, address, size) };
    },
    addressOf: (bytes) => koffi.address(bytes),
    monotonicNs: () => performance.now() * 1e6,
    createAlarm: () => createAlarm(call),
  };
}

/** The signal stays blocked for good, since one may still be pending when its timer goes. Child processes start afresh. */
function createAlarm(call: SystemCall): Alarm | number {
  const bit = 1n << BigInt(ALARM_SIGNAL - 1);
  const signals = new Struct(SIGNAL_SET_BYTES).set64(0, bit);
  const blocked = new Struct(SIGNAL_SET_BYTES);
  const event = new Struct(SIGEVENT.sizeof)
    .set(SIGEVENT.sigev_signo, 4, ALARM_SIGNAL)
    .set(SIGEVENT.sigev_notify, 4, LINUX.SIGEV_THREAD_ID)
    .set(SIGEVENT["_sigev_un._tid"], 4, call(SYS.gettid));
  const identifier = new Struct(4);
  let result = call(SYS.rt_sigprocmask, LINUX.SIG_BLOCK, signals.bytes, blocked.bytes, SIGNAL_SET_BYTES);
  if (result === 0) result = call(SYS.timer_create, LINUX.CLOCK_MONOTONIC, event.bytes, identifier.bytes);
  if (result < 0) return result;

  const timer = identifier.get(0, 4);
  // Two of `struct timespec`, each seconds and nanoseconds: an interval of zero, then the delay.
  const times = new Struct(32);
  const noTime = times.bytes.subarray(0, 16);
  return {
    listeningMask: blocked.get64(0) & ~bit,
    set(delayNs: number): void {
      const boundedNs = Math.min(delayNs, Number.MAX_SAFE_INTEGER);
      times.set(16, 4, Math.floor(boundedNs / 1e9)).set(24, 4, boundedNs % 1e9);
      call(SYS.timer_settime, timer, 0, times.bytes);
    },
    acknowledge: () => void call(SYS.rt_sigtimedwait, signals.bytes, 0, noTime, SIGNAL_SET_BYTES),
    dispose: () => void call(SYS.timer_delete, timer),
  };
}
