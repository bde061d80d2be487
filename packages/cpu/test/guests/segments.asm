%include "guest.mac"
  enter_protected_mode

; What a load of a data segment checks. Intel SDM vol. 2B, MOV.
  mov ax, gdt_end - gdt
  faults GP, gdt_end - gdt, mov es, ax
  mov ax, 0x0c
  lldt [zero]
  faults GP, 0x0c, mov es, ax
  mov ax, TSS
  faults GP, TSS, mov es, ax
  mov ax, DATA | 3
  faults GP, DATA, mov es, ax
  mov ax, SPARE
  define SPARE, 0, 0xffff, 0x4013
  faults NP, SPARE, mov es, ax
  faults SS_, SPARE, mov ss, ax
  define SPARE, 0, 0xffff, 0x4099
  faults GP, SPARE, mov es, ax
  define SPARE, 0, 0xffff, 0x4091
  faults GP, SPARE, mov ss, ax
  mov ax, USER_DATA & ~3
  faults GP, USER_DATA & ~3, mov ss, ax
  xor eax, eax
  faults GP, 0, mov ss, ax

; A failed POP or LES changes nothing.
  push TSS
  faults GP, TSS, pop es
  expect esp, MAIN_STACK - 4
  push 0x1234
  xor ebx, ebx
  faults GP, TSS, les ebx, [esp]
  expect ebx, 0
  add esp, 8

; A load sets the accessed bit, and later changes to the descriptor do not reach the register.
  define SPARE, FREE, 0xff, 0x4092
  load es, SPARE
  expect byte [gdt + SPARE + 5], 0x93
  define SPARE, 0, 0, 0
  mov dword [es:0xfc], 0x11223344
  expect dword [FREE + 0xfc], 0x11223344

; The base wraps at 4 GiB.
  define SPARE, 0xffff0000, 0xfffff, 0xc093
  load fs, SPARE
  expect dword [fs:FREE + 0x100fc], 0x11223344

%ifndef QEMU
; Limits and types, often enough to be translated.
  mov ebp, 8
limits:
  define SPARE, FREE, 0xff, 0x4093
  load es, SPARE
  mov al, [es:0xff]
  faults GP, 0, mov eax, [es:0xfd]
  faults GP, 0, mov [es:0x100], al
  mov edi, 0xf0
  mov ecx, 0x20
  faults GP, 0, rep stosb
  expect ecx, 0x10
  expect edi, 0x100
  define SPARE, FREE, 1, 0xc091
  load es, SPARE
  mov eax, [es:0x1ffc]
  faults GP, 0, mov eax, [es:0x1ffd]
  faults GP, 0, add [es:0], eax
  define SPARE, FREE, 0xfff, 0x0097
  load es, SPARE
  mov al, [es:0x1000]
  mov ax, [es:0xfffe]
  faults GP, 0, mov al, [es:0xfff]
  faults GP, 0, mov ax, [es:0xffff]
  define SPARE, FREE, 0xfff, 0x4097
  load es, SPARE
  mov al, [es:0x10000]
  load es, 3
  faults GP, 0, mov al, [es:0]
  load es, CODE32
  mov al, [es:0]
  faults GP, 0, mov [es:SCRATCH], al
  load es, DATA
  faults GP, 0, mov [cs:SCRATCH], al
  define SPARE, 0, 0xfff, 0x4093
  load ss, SPARE
  faults SS_, 0, pop eax
  faults SS_, 0, mov eax, [esp + 4]
  load ss, DATA
  dec ebp
  jnz limits

; Code that may not be read, and the limit of CS.
  define SPARE, 0, address(past_limit) - 2, 0x4099
  faults GP, 0, jmp SPARE:past_limit
  jmp SPARE:limited
limited:
  faults GP, 0, mov al, [cs:0]
  faults GP, 0, jmp past_limit
  faults GP, 0, call past_limit
  expect esp, MAIN_STACK
  leads_to GP, 0, jmp across_limit
  expect dword [SEEN_IP], across_limit
  jmp CODE32:past_limit
across_limit:
  mov eax, 1
past_limit:
%endif
  load_data_segments DATA

; Code runs the same at another base.
  define SPARE, 0x1000, 0xffff, 0x409b
  call SPARE:where_am_i - 0x1000
  expect eax, where_am_i.here - 0x1000
  call CODE32:where_am_i
  expect eax, where_am_i.here

; A 16-bit stack under 32-bit code.
  load ss, DATA16
  mov esp, 0x77770000 | MAIN_STACK
  push 5
  mov ebx, esp
  load ss, DATA
  mov esp, MAIN_STACK
  expect ebx, 0x77770000 | (MAIN_STACK - 4)
  expect dword [MAIN_STACK - 4], 5

; Far jumps.
  faults GP, 0, jmp 0:0
  faults GP, DATA, jmp DATA:0
  faults GP, USER_CODE32 & ~3, jmp USER_CODE32:0
  define SPARE, 0, 0xfffff, 0xc01b
  faults NP, SPARE, jmp SPARE:0

; The local descriptor table.
  store64 FREE + 8, descriptor(FREE + 0x100, 0xff, 0x4093)
  mov dword [FREE + 0x100], 0xabcd
  define SPARE, FREE, 15, 0x0002
  mov ax, SPARE
  faults NP, SPARE, lldt ax
  faults GP, SPARE, ltr ax
  mov ax, TSS
  faults GP, TSS, lldt ax
  faults GP, TSS, ltr ax        ; It is busy.
  define SPARE, FREE, 15, 0x0082
  mov ax, SPARE
  lldt ax
  mov ebx, -1
  sldt bx
  expect ebx, 0xffff0000 | SPARE
  str ebx
  expect ebx, TSS
  load es, 0x0c
  expect dword [es:0], 0xabcd
  mov ax, 0x14
  faults GP, 0x14, mov es, ax
  load es, DATA
  sgdt [SCRATCH]
  expect word [SCRATCH], gdt_end - gdt - 1
  expect dword [SCRATCH + 2], gdt

; LAR, LSL, VERR, VERW and ARPL answer with ZF.
  define SPARE, 0, 0x12345, 0xc0f1
  mov ebx, SPARE
  lsl eax, ebx
  expect_that z
  expect eax, 0x12345fff
  lar eax, ebx
  expect_bits eax, 0xfff0ffff, 0x00c0f100
  verr bx
  expect_that z
  verw bx
  expect_that nz
  mov ebx, DATA | 3
  mov eax, 7
  lar eax, ebx
  expect_that nz
  expect eax, 7
  mov ebx, TSS
  lsl eax, ebx
  expect eax, tss_end - tss - 1
  verr bx
  expect_that nz
  store64 gdt + SPARE, gate(CODE32, start, 0x8c, 0)
  mov ebx, SPARE
  lar eax, ebx
  expect_that z
  lsl eax, ebx
  expect_that nz
  mov ax, 0x11
  mov bx, 2
  arpl ax, bx
  expect_that z
  expect ax, 0x12
  arpl ax, bx
  expect_that nz
  finish

where_am_i:
  call .here
.here:
  pop eax
  retf
zero:
  dw 0

end_of_guest
