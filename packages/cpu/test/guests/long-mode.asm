%include "guest.mac"
  enter_long_mode

STAR equ 0xc0000081
LSTAR equ 0xc0000082
FMASK equ 0xc0000084
FS_BASE equ 0xc0000100
GS_BASE equ 0xc0000101
KERNEL_GS_BASE equ 0xc0000102

  read_msr EFER
  expect eax, EFER_LME | EFER_LMA

%ifndef QEMU
; What cannot change while long mode is active.
  xor eax, eax
  faults GP, 0, wrmsr
  mov rax, cr4
  and eax, ~CR4_PAE
  faults GP, 0, mov cr4, rax
  mov rax, cr0
  btr eax, 31
  faults GP, 0, mov cr0, rax
  mov rax, cr0
  bts rax, 32
  faults GP, 0, mov cr0, rax
  mov ecx, 0x12345678
  faults GP, 0, rdmsr
  mov ecx, FS_BASE
  mov edx, 0x8000
  faults GP, 0, wrmsr
  mov eax, 16
  faults GP, 0, mov cr8, rax
%endif
  mov eax, 9
  mov cr8, rax
  mov rbx, cr8
  expect rbx, 9
  faults UD, 0, db 0x0f, 0x20, 0xc8       ; mov rax, cr1
  faults UD, 0, db 0x06                   ; push es
  faults UD, 0, db 0x27                   ; daa
  faults UD, 0, db 0xce                   ; into

; Only FS and GS have bases. A selector loads 32 bits of one.
  mov dword [FREE], 0xf5
  mov dword [FREE + 8], 0x65
  define SPARE, FREE, 0, 0x4091
  load ds, SPARE
  expect dword [FREE], 0xf5
  load ds, 0
  write_msr FS_BASE, 1 << 32
  load fs, SPARE
  expect dword [fs:0], 0xf5
  write_msr GS_BASE, FREE
  write_msr KERNEL_GS_BASE, FREE + 8
  mov ecx, 9
swapping:
  mov eax, [gs:0]
  swapgs
  add eax, [gs:0]
  expect eax, 0xf5 + 0x65
  dec ecx
  jnz swapping
  read_msr KERNEL_GS_BASE
  expect eax, FREE

; An interrupt aligns the stack and always saves it. A gate can name a stack of its own.
  push rax
  traps 0x21, int 0x21
  expect qword [SEEN_FRAME], MAIN_STACK - 16 - 40
  expect rsp, MAIN_STACK - 8
  pop rax
  mov qword [tss + 0x24 + 8], FREE + 0x808
  mov byte [IDT + 0x21 * 16 + 4], 2
  traps 0x21, int 0x21
  expect qword [SEEN_FRAME], FREE + 0x800 - 40
  mov word [IDT + 0x21 * 16 + 2], CODE32
  faults GP, CODE32, int 0x21
  mov byte [IDT + 0x21 * 16 + 5], 0x86
%ifndef QEMU
  faults GP, 0x21 * 8 + 2, int 0x21
%endif

; A double fault on a stack of its own survives a bad stack pointer.
  mov byte [IDT + DF * 16 + 4], 2
  mov esp, 0x400000
  leads_to DF, 0, push rax
  mov esp, MAIN_STACK

; SS may be null at level 0. There are no tasks to return to.
  load ss, 0
  traps BP_, int3
  load ss, DATA
  change_flags or, FLAG_NT
  faults GP, 0, iretq
  change_flags and, ~FLAG_NT

; A call gate has sixteen bytes.
  store64 gdt + SPARE, gate(CODE64, through_gate, 0xec, 0)
  mov dword [SCRATCH + 4], SPARE
  to_user
  call far dword [SCRATCH]
  expect rbx, RING0_STACK - 32
  expect cx, 0
  expect rsp, USER_STACK
  xor eax, eax
  faults GP, 0, mov ss, ax
  faults GP, 0, swapgs
  faults UD, 0, syscall
  to_kernel

; SYSCALL and SYSRET.
  write_msr EFER, EFER_LME | EFER_LMA | EFER_SCE
  write_msr STAR, USER_CODE32 << 48 | CODE64 << 32
  write_msr LSTAR, address(system_call)
  write_msr FMASK, 0x400
  to_user
  faults GP, 0, o64 sysret
  mov ebp, 8
calling:
  std
  stc
  syscall
after_system_call:
  expect_that c
  pushfq
  pop rax
  cld
  expect_bits eax, 0x400, 0x400
  mov ax, cs
  expect ax, USER_CODE64
  mov ax, ss
  expect ax, USER_DATA
  dec ebp
  jnz calling
  to_kernel
  mov r11d, 2
%ifndef QEMU
  mov rcx, 1 << 47
  faults GP, 0, o64 sysret
%endif

; Compatibility mode: the same bytes mean something else, segments count again, and handlers are 64-bit.
  load_data_segments USER_DATA
  mov ecx, compatible
  sysret
bits 32
compatible:
  mov ax, cs
  expect ax, USER_CODE32
  xor eax, eax
  call either_mode
  expect eax, 2
  faults GP, 0, hlt
  expect word [SEEN_CS], USER_CODE32
  define SPARE2, FREE, 0xf, 0x40f3
  load es, SPARE2
  expect dword [es:8], 0x65
%ifndef QEMU
  faults GP, 0, mov al, [es:0x10]
  faults UD, 0, syscall
%endif
  call USER_CODE64:far_64
  expect eax, 1
  to_kernel
bits 64

; SYSENTER enters 64-bit code from either mode.
%ifndef QEMU
  write_msr 0x174, CODE64
  write_msr 0x175, MAIN_STACK
  write_msr 0x176, address(entered)
  mov ecx, USER_STACK
  mov edx, entering
  sysexit
entering:
  sysenter
entered:
  xor eax, eax
  call either_mode
  expect eax, 1
%endif

; Back to protected mode, and in again.
  push CODE32
  push leaving
  retfq
bits 32
leaving:
  load_data_segments DATA
  mov ss, ax
  clear_bits cr0, CR0_PG
  read_msr EFER
  expect_bits eax, EFER_LMA, 0
  call install_handlers32
  traps BP_, int3
  expect dword [SEEN_FRAME], MAIN_STACK - 12
%ifndef QEMU
  clear_bits cr4, CR4_PAE
  mov eax, cr0
  or eax, CR0_PG
  faults GP, 0, mov cr0, eax
%endif
  set_bits cr4, CR4_PAE
  set_bits cr0, CR0_PG
  call CODE64:far_64
  expect eax, 1
  finish

bits 64
either_mode:
  db 0x40, 0xff, 0xc0           ; inc eax once in 64-bit code, and twice in 32-bit code
  ret

far_64:
  xor eax, eax
  call either_mode
  retf

through_gate:
  mov rbx, rsp
  mov cx, ss
  retfq

system_call:
  pushfq
  pop rax
%ifndef QEMU
  expect_bits eax, 0x401, 1
%endif
  expect rcx, after_system_call
  expect_bits r11d, 0x401, 0x401
  mov ax, cs
  expect ax, CODE64
  mov ax, ss
  expect ax, DATA_AGAIN
  o64 sysret

end_of_guest
