// The parts of Linux's interface for x86-64 that are used here, under their names in C. A test compiles each of them.

/** Each name lacks its `SYS_`. */
export const SYS = {
  open: 2,
  close: 3,
  mmap: 9,
  munmap: 11,
  rt_sigprocmask: 14,
  ioctl: 16,
  rt_sigtimedwait: 128,
  gettid: 186,
  timer_create: 222,
  timer_settime: 223,
  timer_delete: 226,
} as const;

export const LINUX = {
  CLOCK_MONOTONIC: 1,
  MAP_SHARED: 1,
  O_CLOEXEC: 0x8_0000,
  O_RDWR: 2,
  PROT_READ: 1,
  PROT_WRITE: 2,
  SIG_BLOCK: 0,
  SIGEV_THREAD_ID: 4,
} as const;

export const SIGEVENT = { sizeof: 64, sigev_signo: 8, sigev_notify: 12, "_sigev_un._tid": 16 } as const;
