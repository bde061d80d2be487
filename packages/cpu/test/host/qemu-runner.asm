; What runner.c does, as a BIOS for QEMU. RAM already holds the tables of emulated-cpu.ts, the jobs at JOBS, and a
; count of them in place of runner.c's descriptors. The outcomes go to OUTCOMES. It keeps no x87 or SSE state.
; The test defines those two, the physical addresses AT_..., and the window's offset in the data pages.

%use altreg

org 0xf0000

SNAPSHOT_BYTES equ 1728
RIP_ equ 128
RFLAGS_ equ 136
VECTOR equ 152
ERROR_CODE equ 156
SELECTORS equ 160
CHECKSUM equ 172
MEMORY equ 704

INPUT equ 0x500
OUTPUT equ 0x508
LEFT equ 0x510
STACK equ 0xf00                 ; Below 64 KiB, because IRET to a 16-bit stack keeps the upper part of ESP.

bits 16
start:
  o32 lgdt [cs:gdt_pointer - $$]
  mov eax, AT_PAGE_TABLES
  mov cr3, eax
  mov eax, 0x620
  mov cr4, eax
  mov ecx, 0xc0000080
  mov eax, 0x900
  xor edx, edx
  wrmsr
  mov eax, 0x80050033
  mov cr0, eax
  jmp dword 0x10:long_mode

bits 64
long_mode:
  lidt [idt_pointer]
  mov ax, 0x40
  ltr ax
  mov ax, 0x50
  lldt ax
  mov qword [INPUT], JOBS + 4
  mov qword [OUTPUT], OUTCOMES

next:
  mov esp, STACK
  cld
  mov rsi, [INPUT]
  dec qword [LEFT]
  jns load
  dec dword [JOBS]
  js finish
  mov edi, AT_CODE
  mov ecx, 4096 / 8
  rep movsq
  lodsq
  mov [LEFT], rax
  mov [INPUT], rsi
  jmp next

finish:
  out 0xf4, al

load:
  add qword [INPUT], SNAPSHOT_BYTES
  mov r15, rsi
  mov edi, AT_DATA
  mov ecx, 8192 / 8
  xor eax, eax
  rep stosq
  mov edi, AT_DATA + WINDOW_OFFSET
  add rsi, MEMORY
  mov ecx, 1024 / 8
  rep movsq
  mov es, [r15 + SELECTORS]
  mov ds, [r15 + SELECTORS + 6]
  mov fs, [r15 + SELECTORS + 8]
  mov gs, [r15 + SELECTORS + 10]
  push qword [r15 + SELECTORS + 4]
  push qword [r15 + 32]
  push qword [r15 + RFLAGS_]
  push qword [r15 + SELECTORS + 2]
  push qword [r15 + RIP_]
%assign number 0
%rep 8
  %if number != 4
    mov r %+ number, [r15 + 8 * number]
  %endif
  %assign number number + 1
%endrep
  iretq

; The stack holds the vector, the error code and the frame.
save:
  mov r15, [OUTPUT]
%assign number 0
%rep 8
  mov [r15 + 8 * number], r %+ number
  %assign number number + 1
%endrep
  add qword [OUTPUT], SNAPSHOT_BYTES
  pop rax
  mov [r15 + VECTOR], eax
  pop rax
  mov [r15 + ERROR_CODE], eax
  pop qword [r15 + RIP_]
  pop rax
  mov [r15 + SELECTORS + 2], ax
  pop qword [r15 + RFLAGS_]
  pop qword [r15 + 32]
  pop rax
  mov [r15 + SELECTORS + 4], ax
  mov [r15 + SELECTORS], es
  mov [r15 + SELECTORS + 6], ds
  mov [r15 + SELECTORS + 8], fs
  mov [r15 + SELECTORS + 10], gs
  cld
  mov esi, AT_DATA + WINDOW_OFFSET
  lea rdi, [r15 + MEMORY]
  mov ecx, 1024 / 8
  rep movsq
  xor ebx, ebx
.sum:
  lea eax, [rcx * 4 - WINDOW_OFFSET]
  cmp eax, 1024
  jb .skip
  lea eax, [2 * rcx + 1]
  imul eax, [AT_DATA + 4 * rcx]
  add ebx, eax
.skip:
  inc ecx
  cmp ecx, 8192 / 4
  jne .sum
  mov [r15 + CHECKSUM], ebx
  jmp next

align 16
stubs:
%assign vector 0
%rep 32
  %if vector != 8 && (vector < 10 || vector > 14) && vector != 17
    push 0
  %endif
  push vector
  jmp save
  align 16
  %assign vector vector + 1
%endrep

idt:
%assign vector 0
%rep 256
  dw stubs - $$ + 16 * (vector % 32), 0x10, 0x8e00 | (vector == 3 || vector == 4) * 0x6000, 0xf, 0, 0, 0, 0
  %assign vector vector + 1
%endrep

gdt_pointer:
  dw 0x7f
  dq AT_GDT
idt_pointer:
  dw 0xfff
  dq idt

times 0xfff0 - ($ - $$) db 0
bits 16
  jmp 0xf000:start - $$
times 0x10000 - ($ - $$) db 0
