%include "guest.mac"
  enter_long_mode

; feature LEAF, REGISTER, BIT: CPUID claims it, and the lines that follow use it.
%macro feature 3.nolist
  %ifndef tested_%1_%2
    %assign tested_%1_%2 0
  %endif
  %assign tested_%1_%2 tested_%1_%2 | 1 << %3
  mov eax, %1
  xor ecx, ecx
  cpuid
  %ifndef QEMU
    bt %2, %3
    expect_that c
  %endif
%endmacro

; claims_no_more LEAF, REGISTER
%macro claims_no_more 2.nolist
  mov eax, %1
  xor ecx, ecx
  cpuid
  %ifdef tested_%1_%2
    expect_bits %2, ~tested_%1_%2 & 0xffffffff, 0
  %else
    expect_bits %2, -1, 0
  %endif
%endmacro

%macro keeps_value 2.nolist
  write_msr %1, %2
  xor eax, eax
  xor edx, edx
  rdmsr
  expect eax, (%2) & 0xffffffff
  expect edx, (%2) >> 32
%endmacro

%macro expect_xmm0 1.nolist
  movd eax, xmm0
  expect eax, %1
%endmacro

ALIAS equ 2 << 20
  set_bits cr4, CR4_OSFXSR

feature 1, edx, 0               ; FPU
  fninit
  fldpi
  fimul dword [million]
  fistp dword [SCRATCH]
  expect dword [SCRATCH], 3141593
feature 1, edx, 2               ; DE
  set_bits cr4, CR4_DE
%ifndef QEMU
  faults UD, 0, db 0x0f, 0x21, 0xe0       ; mov rax, dr4
%endif
feature 1, edx, 4               ; TSC
  rdtsc
  mov ebx, eax
  rdtsc
  cmp eax, ebx
  expect_that ne
feature 1, edx, 5               ; MSR
  keeps_value 0xc0000081, 0x1234567800000000
feature 1, edx, 6               ; PAE
  store64 DIRECTORY + 8, LARGE | P | W
  expect dword [ALIAS + million], 1000000
feature 1, edx, 7               ; MCE
  set_bits cr4, 0x40
  mov rax, cr4
  expect_bits eax, 0x40, 0x40
feature 1, edx, 8               ; CX8
  store64 SCRATCH, 0x200000001
  cmpxchg8b [SCRATCH]
  expect edx, 2
feature 1, edx, 9               ; APIC
  read_msr 0x1b
  expect eax, 0xfee00900
feature 1, edx, 11              ; SEP
  keeps_value 0x174, CODE64
  write_msr 0x175, MAIN_STACK
  write_msr 0x176, address(entered)
  sysenter
  report_failure
entered:
feature 1, edx, 12              ; MTRR
  read_msr 0xfe
  expect al, 8
  keeps_value 0x20e, 0xc0000001
  keeps_value 0x250, 0x0606060604040404
  keeps_value 0x2ff, 0xc06
feature 1, edx, 13              ; PGE
  set_bits cr4, CR4_PGE
  store64 DIRECTORY + 16, LARGE | GLOBAL_ | P
  expect dword [2 * ALIAS + million], 1000000
feature 1, edx, 14              ; MCA
  read_msr 0x179
  test al, al
  expect_that nz
  read_msr 0x401
  expect edx, 0
feature 1, edx, 15              ; CMOV
  xor eax, eax
  cmovz eax, [million]
  expect eax, 1000000
feature 1, edx, 16              ; PAT
  read_msr 0x277
  expect eax, 0x00070406
  keeps_value 0x277, 0x0407050600070106
feature 1, edx, 19              ; CLFLUSH
  expect bh, 8
  clflush [SCRATCH]
feature 1, edx, 23              ; MMX
  movd mm0, [million]
  paddd mm0, mm0
  movd eax, mm0
  emms
  expect eax, 2000000
feature 1, edx, 24              ; FXSR
  fxsave [FREE]
  mov dword [FREE + 160], 77
  fxrstor [FREE]
  expect_xmm0 77
feature 1, edx, 25              ; SSE
  cvtsi2ss xmm0, dword [million]
  sqrtss xmm0, xmm0
  expect_xmm0 __?float32?__(1000.0)
feature 1, edx, 26              ; SSE2
  cvtps2dq xmm0, xmm0
  expect_xmm0 1000
feature 1, ecx, 0               ; SSE3
  cvtdq2ps xmm0, xmm0
  movsldup xmm0, xmm0
  haddps xmm0, xmm0
  expect_xmm0 __?float32?__(2000.0)
feature 1, ecx, 9               ; SSSE3
  pcmpeqd xmm0, xmm0
  pabsb xmm0, xmm0
  expect_xmm0 0x01010101
feature 1, ecx, 13              ; CX16
  store64 SCRATCH + 8, 5
  cmpxchg16b [SCRATCH]
  expect rdx, 5
feature 1, ecx, 19              ; SSE4.1
  pmovzxbw xmm0, xmm0
  expect_xmm0 0x00010001
feature 1, ecx, 20              ; SSE4.2, with the check value of CRC-32C
  mov eax, -1
  mov rbx, '12345678'
  crc32 rax, rbx
  mov bl, '9'
  crc32 eax, bl
  expect eax, ~0xe3069283 & 0xffffffff
feature 1, ecx, 23              ; POPCNT
  popcnt eax, [million]
  expect eax, 7
feature 0x80000001, edx, 11     ; SYSCALL
  write_msr EFER, EFER_LME | EFER_LMA | EFER_SCE | EFER_NXE
  write_msr 0xc0000081, CODE64 << 32
  write_msr 0xc0000082, address(called)
  syscall
  report_failure
called:
feature 0x80000001, edx, 20     ; NX
  store64 DIRECTORY + 24, 1 << 63 | LARGE | P
  leads_to PF, 0x11, jmp 3 * ALIAS
feature 0x80000001, edx, 29     ; LM
  mov eax, 1
  shl rax, 40
  expect_that nz
feature 0x80000001, ecx, 0      ; LAHF
  xor eax, eax
  lahf
  expect_bits eax, 0xef00, 0x4600

%ifndef QEMU
feature 0x80000001, edx, 27     ; RDTSCP
  write_msr 0xc0000103, 42
  rdtscp
  expect ecx, 42
feature 7, edx, 29              ; ARCH_CAPABILITIES, which is read-only
  read_msr 0x10a
  expect_bits eax, 1, 1
  faults GP, 0, wrmsr
feature 0x80000007, edx, 8      ; An invariant TSC: it follows the board's clock, which counts instructions.
  rdtsc
  mov ebx, eax
  times 10 nop
  rdtsc
  sub eax, ebx
  expect eax, 12
feature 1, ecx, 31              ; A hypervisor, with no leaves of its own
  mov eax, 0x40000000
  cpuid
  expect eax, 0
feature 6, eax, 2               ; ARAT: there is no MWAIT, and so no sleep deep enough to stop the APIC's timer.
  faults UD, 0, mwait
%endif

; Large pages of 32-bit paging.
  push CODE32
  push legacy
  retfq
bits 32
legacy:
  load ss, DATA
  clear_bits cr0, CR0_PG
  write_msr EFER, 0
  load cr3, TABLE
  clear_bits cr4, CR4_PAE
feature 1, edx, 3               ; PSE
  mov dword [TABLE], LARGE | P | W
  mov dword [TABLE + 4], LARGE | P
  set_bits cr4, CR4_PSE
  set_bits cr0, CR0_PG
  expect dword [(4 << 20) + million], 1000000
feature 1, edx, 17              ; PSE-36: this page lies at 4 GiB, where there is no RAM.
  mov dword [TABLE + 8], 1 << 13 | LARGE | P
  cmp dword [(8 << 20) + million], 1000000
  expect_that ne

%ifndef QEMU
  claims_no_more 1, ecx
  claims_no_more 1, edx
  claims_no_more 6, eax
  claims_no_more 6, ecx
  claims_no_more 7, ebx
  claims_no_more 7, ecx
  claims_no_more 7, edx
  claims_no_more 0xd, eax
  claims_no_more 0x80000001, ecx
  claims_no_more 0x80000001, edx
  claims_no_more 0x80000007, edx
  claims_no_more 0x80000008, ebx
%endif
  finish

million:
  dd 1000000

end_of_guest
