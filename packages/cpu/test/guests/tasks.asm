%include "guest.mac"
  enter_protected_mode

OTHER equ FREE
LINK equ 0
T_EIP equ 0x20
T_EFLAGS equ 0x24
T_EBX equ 0x34
T_ESP equ 0x38
T_ES equ 0x48
T_CS equ 0x4c
T_SS equ 0x50
T_DS equ 0x54
T_TRAP equ 0x64

%macro new_task 1
  define SPARE, OTHER, 0x67, 0x0089
  mov dword [OTHER + T_EIP], %1
  mov dword [OTHER + T_EFLAGS], 2
  mov dword [OTHER + T_EBX], 0xb0b
  mov dword [OTHER + T_ESP], USER_STACK
  mov dword [OTHER + T_CS], CODE32
  mov dword [OTHER + T_SS], DATA
  mov dword [OTHER + T_DS], DATA
  mov dword [OTHER + T_ES], DATA
%endmacro

; A call nests the new task, and IRET goes back.
  new_task called
  mov ebx, 0xa11ce
  stc
  call SPARE:0
after_call:
%ifndef QEMU
  expect_that c
%endif
  expect ebx, 0xa11ce
  expect byte [gdt + SPARE + 5], 0x89
  expect dword [OTHER + T_EBX], 0xb0c
  expect_bits [OTHER + T_EFLAGS], FLAG_NT, 0
  mov eax, cr0
  expect_bits eax, CR0_TS, CR0_TS
  faults NM, 0, fld1
  clts

; A jump leaves the old task free, here through a task gate.
  new_task jumped_to
  store64 gdt + SPARE2, SPARE << 16 | 0x85 << 40
  jmp SPARE2:0
  expect byte [gdt + SPARE + 5], 0x89

; Tasks that cannot be entered.
%ifndef QEMU
  faults GP, TSS, call TSS:0
%endif
  define SPARE, OTHER, 0x66, 0x0089
  faults TS, SPARE, call SPARE:0
  define SPARE, OTHER, 0x67, 0x0009
  faults NP, SPARE, call SPARE:0
  define SPARE, OTHER, 0x67, 0x0089
  faults GP, SPARE, call SPARE | 3:0
%ifndef QEMU
  mov word [tss + LINK], SPARE
  change_flags or, FLAG_NT
  faults TS, SPARE, iretd
  change_flags and, ~FLAG_NT
%endif

; An exception through a task gate pushes its error code on the new stack.
  new_task handling
  push dword [IDT + NP * 8]
  push dword [IDT + NP * 8 + 4]
  store64 IDT + NP * 8, SPARE << 16 | 0x85 << 40
  define SPARE3, 0, 0xffff, 0x4013
  mov ax, SPARE3
faulting:
  mov fs, ax
  pop dword [IDT + NP * 8 + 4]
  pop dword [IDT + NP * 8]
  expect byte [gdt + SPARE3 + 5], 0x93

; A bad segment in the new task faults in that task.
  new_task never
  mov dword [OTHER + T_ES], TSS
  mov dword [RESUME], recovered
  jmp SPARE:0
  expect dword [SEEN], TS << 16 | TSS
%ifndef QEMU
  expect dword [SEEN_IP], never
%endif

%ifndef QEMU
; The T bit raises #DB before the new task's first instruction.
  new_task never
  mov byte [OTHER + T_TRAP], 1
  mov dword [RESUME], recovered
  jmp SPARE:0
  mov byte [OTHER + T_TRAP], 0
  expect dword [SEEN], DB_ << 16
  mov eax, dr6
  expect_bits eax, 0x8000, 0x8000
%endif
  mov dword [RESUME], 0

; A 16-bit task.
  define SPARE, OTHER + 0x100, 0x2b, 0x0081
  mov word [OTHER + 0x10e], in_16_bits
  mov word [OTHER + 0x110], 2
  mov word [OTHER + 0x118], 0x1616
  mov word [OTHER + 0x11a], USER_STACK
  mov word [OTHER + 0x124], CODE16
  mov word [OTHER + 0x126], DATA16
  call SPARE:0
  expect word [OTHER + 0x100], TSS
  expect word [OTHER + 0x118], 0x1617
  finish

called:
  expect ebx, 0xb0b
  inc ebx
  str ax
  expect ax, SPARE
  pushfd
  pop eax
  expect_bits eax, FLAG_NT, FLAG_NT
  expect word [OTHER + LINK], TSS
  expect byte [gdt + TSS + 5], 0x8b
  expect byte [gdt + SPARE + 5], 0x8b
  expect dword [tss + T_EIP], after_call
  expect dword [tss + T_EBX], 0xa11ce
  iretd

jumped_to:
  pushfd
  pop eax
  expect_bits eax, FLAG_NT, 0
  expect byte [gdt + TSS + 5], 0x89
  jmp TSS:0

handling:
  pop eax
  expect eax, SPARE3
  expect dword [tss + T_EIP], faulting
  or byte [gdt + SPARE3 + 5], 0x80
  iretd

never:
  report_failure
recovered:
  jmp TSS:0

bits 16
in_16_bits:
  inc bx
  iret

end_of_guest
