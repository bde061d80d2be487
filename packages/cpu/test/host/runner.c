/*
 * Runs machine code on the host's CPU. Standard input holds jobs: a page of code, a 64-bit count, and that many
 * snapshots to start from. Standard output gets the snapshot at each run's first exception. address-space.ts and
 * snapshot.ts describe the same addresses and fields.
 *
 * A return from a signal handler loads every register at once, and the next signal saves them all, so the handler is
 * the whole loop. There is no C library, because the code under test may change FS.
 */
#define _GNU_SOURCE
#include <asm/ldt.h>
#include <asm/prctl.h>
#include <signal.h>
#include <stdint.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <ucontext.h>

enum { PAGE = 4096, CODE = 0x10000000, DATA = 0x20000000, WINDOW = DATA + 0xd80, WINDOW_BYTES = 1024 };
enum { FS_BASE = 0x1000, GS_BASE = 0x30000, FXSAVE_DEFINED_BYTES = 416, SA_HAS_RESTORER = 0x04000000 };
enum { ES, CS, SS, DS, FS, GS };

struct snapshot {
  uint64_t registers[16], rip, rflags, fault_address;
  uint32_t vector, error_code;
  uint16_t selectors[6];
  uint32_t outside_checksum;
  uint8_t padding[16], fxsave[512], memory[WINDOW_BYTES];
};

static const int context_index[16] = {REG_RAX, REG_RCX, REG_RDX, REG_RBX, REG_RSP, REG_RBP, REG_RSI, REG_RDI,
                                      REG_R8,  REG_R9,  REG_R10, REG_R11, REG_R12, REG_R13, REG_R14, REG_R15};
static struct snapshot batch[64];
static uint64_t left_in_job, batch_size, position;
static uint8_t signal_stack[1 << 16];

static long kernel(long number, long a, long b, long c, long d) {
  register long r10 __asm__("r10") = d, r8 __asm__("r8") = -1, r9 __asm__("r9") = 0;
  __asm__ volatile("syscall" : "+a"(number) : "D"(a), "S"(b), "d"(c), "r"(r10), "r"(r8), "r"(r9) : "rcx", "r11", "memory");
  return number;
}

static void copy(void *to, const void *from, long size) {
  __asm__ volatile("rep movsb" : "+D"(to), "+S"(from), "+c"(size) : : "memory");
}

static void clear(void *to, long size) { __asm__ volatile("rep stosb" : "+D"(to), "+c"(size) : "a"(0) : "memory"); }

/* The end of the input ends the program. */
static void transfer(long call, long file, void *buffer, long size) {
  for (long done = 0, step; done < size; done += step) {
    step = kernel(call, file, (long)buffer + done, size - done, 0);
    if (step <= 0) kernel(SYS_exit, step < 0, 0, 0, 0);
  }
}

static void next_batch(void) {
  transfer(SYS_write, 1, batch, batch_size * sizeof *batch);
  while (left_in_job == 0) {
    kernel(SYS_mprotect, CODE, PAGE, PROT_READ | PROT_WRITE, 0);
    transfer(SYS_read, 0, (void *)CODE, PAGE);
    kernel(SYS_mprotect, CODE, PAGE, PROT_READ | PROT_EXEC, 0);
    transfer(SYS_read, 0, &left_in_job, sizeof left_in_job);
  }
  batch_size = left_in_job < 64 ? left_in_job : 64;
  left_in_job -= batch_size;
  position = 0;
  transfer(SYS_read, 0, batch, batch_size * sizeof *batch);
  /* A run that never ends is cut short, and shows as a difference. */
  static const struct itimerval watchdog = {.it_value.tv_sec = 2, .it_interval.tv_sec = 2};
  kernel(SYS_setitimer, ITIMER_VIRTUAL, (long)&watchdog, 0, 0);
}

static void save(struct snapshot *to, const mcontext_t *context) {
  for (int i = 0; i < 16; i++) to->registers[i] = context->gregs[context_index[i]];
  to->rip = context->gregs[REG_RIP];
  to->rflags = context->gregs[REG_EFL];
  to->vector = context->gregs[REG_TRAPNO];
  to->error_code = context->gregs[REG_ERR];
  to->fault_address = to->vector == 14 ? context->gregs[REG_CR2] : 0;
  to->selectors[CS] = context->gregs[REG_CSGSFS];
  to->selectors[SS] = (uint64_t)context->gregs[REG_CSGSFS] >> 48;
  __asm__ volatile("mov %%es, %0; mov %%ds, %1; mov %%fs, %2; mov %%gs, %3"
                   : "=m"(to->selectors[ES]), "=m"(to->selectors[DS]), "=m"(to->selectors[FS]), "=m"(to->selectors[GS]));
  copy(to->fxsave, context->fpregs, FXSAVE_DEFINED_BYTES);
  copy(to->memory, (void *)WINDOW, WINDOW_BYTES);
  clear((void *)WINDOW, WINDOW_BYTES);
  to->outside_checksum = 0;
  for (uint32_t i = 0; i < 2 * PAGE / 4; i++) to->outside_checksum += ((uint32_t *)DATA)[i] * (2 * i + 1);
}

static void load(const struct snapshot *from, mcontext_t *context) {
  for (int i = 0; i < 16; i++) context->gregs[context_index[i]] = from->registers[i];
  context->gregs[REG_RIP] = from->rip;
  context->gregs[REG_EFL] = from->rflags;
  context->gregs[REG_CSGSFS] = from->selectors[CS] | (uint64_t)from->selectors[SS] << 48;
  __asm__ volatile("mov %0, %%es; mov %1, %%ds; mov %2, %%fs; mov %3, %%gs"
                   :
                   : "m"(from->selectors[ES]), "m"(from->selectors[DS]), "m"(from->selectors[FS]), "m"(from->selectors[GS]));
  if (from->selectors[FS] == 0) kernel(SYS_arch_prctl, ARCH_SET_FS, FS_BASE, 0, 0);
  if (from->selectors[GS] == 0) kernel(SYS_arch_prctl, ARCH_SET_GS, GS_BASE, 0, 0);
  copy(context->fpregs, from->fxsave, FXSAVE_DEFINED_BYTES);
  clear((void *)DATA, 2 * PAGE);
  copy((void *)WINDOW, from->memory, WINDOW_BYTES);
}

void on_exception(int signal, siginfo_t *information, ucontext_t *context) {
  if (signal == SIGVTALRM) context->uc_mcontext.gregs[REG_TRAPNO] = 0xff;
  if (batch_size > 0) save(&batch[position++], &context->uc_mcontext);
  if (position == batch_size) next_batch();
  load(&batch[position], &context->uc_mcontext);
}

/* The kernel leaves AC, NT and ID as the code under test set them. */
__attribute__((visibility("hidden"))) void signal_entry(void), signal_return(void);
__asm__("signal_entry: push $0x202; popf; jmp on_exception\n"
        "signal_return: mov $15, %eax; syscall\n");

/* The input starts with a count and that many entries for the local descriptor table. */
static void load_descriptors(void) {
  uint32_t count;
  struct user_desc descriptor;
  transfer(SYS_read, 0, &count, sizeof count);
  while (count--) {
    transfer(SYS_read, 0, &descriptor, sizeof descriptor);
    if (kernel(SYS_modify_ldt, 0x11, (long)&descriptor, sizeof descriptor, 0)) kernel(SYS_exit, 2, 0, 0, 0);
  }
}

__attribute__((force_align_arg_pointer)) void _start(void) {
  const long fixed = MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED | MAP_POPULATE;
  kernel(SYS_mmap, CODE, PAGE, PROT_READ | PROT_WRITE, fixed);
  kernel(SYS_mmap, DATA, 2 * PAGE, PROT_READ | PROT_WRITE, fixed);
  kernel(SYS_mmap, DATA + 2 * PAGE, PAGE, PROT_READ, fixed);
  load_descriptors();

  stack_t stack = {.ss_sp = signal_stack, .ss_size = sizeof signal_stack};
  kernel(SYS_sigaltstack, (long)&stack, 0, 0, 0);
  long action[4] = {(long)signal_entry, SA_SIGINFO | SA_ONSTACK | SA_HAS_RESTORER, (long)signal_return, -1};
  static const int signals[] = {SIGILL, SIGTRAP, SIGBUS, SIGFPE, SIGSEGV, SIGVTALRM};
  for (int i = 0; i < 6; i++) kernel(SYS_rt_sigaction, signals[i], (long)action, 0, 8);
  __asm__ volatile("int3");
}
