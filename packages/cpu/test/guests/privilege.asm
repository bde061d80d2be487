%include "guest.mac"
  enter_protected_mode

; An interrupt gate clears IF, and a trap gate does not.
  mov al, 0xff                  ; QEMU has interrupt controllers to silence.
  out 0x21, al
  sti
  traps 0x21, int 0x21
  expect_bits [HANDLER_FLAGS], FLAG_IF, 0
  expect dword [SEEN_FRAME], MAIN_STACK - 12
  mov byte [IDT + 0x21 * 8 + 5], 0x8f
  traps 0x21, int 0x21
  expect_bits [HANDLER_FLAGS], FLAG_IF, FLAG_IF
  cli

; Gates that cannot be used.
  faults GP, VECTORS * 8 + 2, int VECTORS
  mov byte [IDT + 0x21 * 8 + 5], 0x0e
  faults NP, 0x21 * 8 + 2, int 0x21
  mov byte [IDT + 0x21 * 8 + 5], 0x8c
  faults GP, 0x21 * 8 + 2, int 0x21
  store64 IDT + 0x21 * 8, gate(DATA, start, 0x8e, 0)
  faults GP, DATA, int 0x21
  store64 IDT + 0x21 * 8, gate(USER_CODE32, start, 0x8e, 0)
  faults GP, USER_CODE32 & ~3, int 0x21

; A 16-bit gate pushes words.
  store64 IDT + 0x21 * 8, gate(CODE16, handler_in_16_bits, 0x86, 0)
  int 0x21
  expect ebx, MAIN_STACK - 6

; A fault while a benign exception is delivered is taken instead, and two contributory ones make a double fault.
%ifndef QEMU
  and byte [IDT + UD * 8 + 5], 0x7f
  faults NP, UD * 8 + 3, ud2
  or byte [IDT + UD * 8 + 5], 0x80
%endif
  and byte [IDT + GP * 8 + 5], 0x7f
  leads_to DF, 0, jmp 0:0
  or byte [IDT + GP * 8 + 5], 0x80

; A return to an outer level drops the segments that it may not use.
  load es, USER_DATA
  push USER_DATA
  push USER_STACK
  push USER_CODE32
  push outer
  retf
outer:
  mov ax, ds
  expect ax, 0
  mov ax, es
  expect ax, USER_DATA
  expect esp, USER_STACK
  load_data_segments USER_DATA

; What user mode may not do.
  faults GP, 0, hlt
  expect dword [SEEN_FRAME], RING0_STACK - 20
  expect dword [RING0_STACK - 8], USER_STACK
  expect word [RING0_STACK - 4], USER_DATA
  expect word [SEEN_CS], USER_CODE32
  faults GP, 0, cli
  faults GP, 0, sti
  faults GP, 0, clts
  faults GP, 0, mov eax, cr0
  faults GP, 0, mov dr7, eax
  faults GP, 0, lgdt [gdt_pointer]
  faults GP, 0, lidt [gdt_pointer]
  faults GP, 0, lldt ax
  faults GP, 0, ltr ax
  faults GP, 0, lmsw ax
  faults GP, 0, invlpg [0]
  faults GP, 0, wbinvd
  faults GP, 0, rdmsr
  faults GP, 0, wrmsr
  faults GP, 0x22 * 8 + 2, int 0x22
  traps BP_, int3
  mov ax, DATA
  faults GP, DATA, mov ds, ax
  faults GP, CODE32, call CODE32:0
  push CODE32
  push start
  faults GP, CODE32, retf
  add esp, 8
  change_flags or, FLAG_IF | FLAG_IOPL
  pushfd
  pop eax
  expect_bits eax, FLAG_IF | FLAG_IOPL, 0

; The I/O bitmap must allow each byte of an access.
  in al, 0xe8
  in eax, 0xec
  faults GP, 0, in al, 0xe7
  faults GP, 0, in ax, 0xf7
  mov dx, 0x1000
  faults GP, 0, out dx, al
  mov esi, SCRATCH
  faults GP, 0, outsb
  expect esi, SCRATCH

; A conforming segment runs at its caller's level.
  define SPARE, 0, 0xfffff, 0xc09f
  call SPARE:read_cs
  expect ax, SPARE | 3

; A call gate switches stacks and copies parameters.
  store64 gdt + SPARE, gate(CODE32, through_gate, 0xec, 2)
  push 0x1111
  push 0x2222
  call SPARE:0
  expect esp, USER_STACK
  faults GP, CODE32, jmp SPARE:0
  store64 gdt + SPARE, gate(CODE16, through_gate16, 0xe4, 1)
  push word 0x3333
  call SPARE:0
  expect ebx, RING0_STACK - 10
  expect cx, 0x3333
  expect esp, USER_STACK
  store64 gdt + SPARE, gate(CODE32, through_gate, 0x8c, 0)
  faults GP, SPARE, call SPARE:0
  store64 gdt + SPARE, gate(CODE32, through_gate, 0x6c, 0)
  faults NP, SPARE, call SPARE:0

; Level 1 has a stack of its own, which is checked.
  store64 gdt + SPARE, gate(SPARE2, read_cs, 0xec, 0)
  define SPARE2, 0, 0xfffff, 0xc0bb
  define SPARE3, 0, 0xfffff, 0xc0b3
  mov dword [tss + 12], FREE + 0x100
  mov dword [tss + 16], DATA
  faults TS, DATA, call SPARE:0
  mov dword [tss + 16], SPARE3 | 1
  call SPARE:0
  expect ax, SPARE2 | 1
  expect dword [FREE + 0x100 - 8], USER_STACK
  to_kernel

; IOPL 3 opens the ports and IF. CR4.TSD closes the time-stamp counter.
  set_bits cr4, CR4_TSD
  to_user
  faults GP, 0, rdtsc
  to_kernel
  push USER_DATA
  push USER_STACK
  push FLAG_IOPL
  push USER_CODE32
  push trusted
  iretd
trusted:
  cli
  in al, 0x80
  to_kernel

; SYSENTER and SYSEXIT.
  write_msr 0x174, 0
  faults GP, 0, sysenter
  write_msr 0x174, CODE64       ; Only the numbers count: the descriptors are not read.
  write_msr 0x175, RING0_STACK
  write_msr 0x176, address(entered)
  to_user
  faults GP, 0, sysexit
  sysenter
entered:
  mov ax, cs
  expect ax, CODE64
  mov ax, ss
  expect ax, DATA_AGAIN
  expect esp, RING0_STACK
  mov ecx, USER_STACK - 8
  mov edx, exited
  sysexit
exited:
  mov ax, cs
  expect ax, USER_CODE32
  expect esp, USER_STACK - 8
  faults GP, 0, hlt
  to_kernel

%ifndef QEMU
; Alignment is checked with CR0.AM and AC, in user mode only.
  set_bits cr0, CR0_AM
  change_flags or, FLAG_AC
  mov eax, [SCRATCH + 1]
  to_user
  mov eax, [SCRATCH + 1]
  change_flags or, FLAG_AC
  mov ecx, 8
misaligned:
  faults AC, 0, mov eax, [SCRATCH + 2]
  faults AC, 0, mov [SCRATCH + 1], ax
  faults AC, 0, fld qword [SCRATCH + 4]
  mov ax, [SCRATCH + 2]
  mov al, [SCRATCH + 1]
  dec ecx
  jnz misaligned
%endif
  finish

read_cs:
  mov ax, cs
  retf

through_gate:
  expect esp, RING0_STACK - 24
  expect word [esp + 4], USER_CODE32
  expect dword [esp + 8], 0x2222
  expect dword [esp + 12], 0x1111
  expect dword [esp + 16], USER_STACK - 8
  retf 8

bits 16
through_gate16:
  mov ebx, esp
  mov cx, [esp + 4]
  retf 2

handler_in_16_bits:
  mov ebx, esp
  iret

end_of_guest
