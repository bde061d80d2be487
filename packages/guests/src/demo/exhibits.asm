; What the demo shows of the processor.

%macro store_registers 1-*
  %rep %0
    mov [rdi], %1
    add edi, 4
    %rotate 1
  %endrep
  mov byte [rdi], 0
%endmacro

%macro feature 3 ; Register, bit, name
  bt %1, %2
  jnc %%absent
  print " ", %3
%%absent:
%endmacro

show_cpu:
  push rbx
  print "Vendor:   "
  xor eax, eax
  cpuid
  mov edi, cpuid_text
  store_registers ebx, edx, ecx
  mov esi, cpuid_text
  call write_string

  print `\nModel:    `
  mov edi, cpuid_text
  mov esi, 0x80000002
.brand_leaf:
  mov eax, esi
  cpuid
  store_registers eax, ebx, ecx, edx
  inc esi
  cmp esi, 0x80000004
  jbe .brand_leaf
  mov esi, cpuid_text
  call write_string

  print `\nFeatures:`
  mov eax, 1
  cpuid
  feature edx, 0, "x87"
  feature edx, 23, "MMX"
  feature edx, 25, "SSE"
  feature edx, 26, "SSE2"
  feature ecx, 0, "SSE3"
  feature ecx, 9, "SSSE3"
  feature ecx, 19, "SSE4.1"
  feature ecx, 20, "SSE4.2"
  feature ecx, 23, "POPCNT"
  feature ecx, 13, "CMPXCHG16B"
  print `\n`
  pop rbx
  ret

PRIME_LIMIT equ 1000000

; The sieve of Eratosthenes, a bit for each number.
count_primes:
  xor eax, eax ; The count
  mov ecx, 2
.candidate:
  bt [composites], rcx
  jc .next
  inc eax
  mov rdx, rcx
  imul rdx, rcx
.strike:
  cmp rdx, PRIME_LIMIT
  jae .next
  bts [composites], rdx
  add rdx, rcx
  jmp .strike
.next:
  inc ecx
  cmp ecx, PRIME_LIMIT
  jb .candidate
  print "There are "
  call write_number
  print ` primes below a million.\n`
  ret

; Iterates z = z * z + c for each character. A register holds a complex number, with the real part low.
draw_fractal:
  mov r9d, -10
.row:
  mov r8d, -50
.column:
  cvtsi2sd xmm0, r8d
  cvtsi2sd xmm1, r9d
  unpcklpd xmm0, xmm1
  mulpd xmm0, [character_size] ; c
  xorpd xmm1, xmm1 ; z
  mov esi, shades
.iterate:
  movapd xmm2, xmm1
  mulpd xmm2, xmm2
  movhlps xmm3, xmm2 ; im * im
  movapd xmm4, xmm2
  addsd xmm4, xmm3
  comisd xmm4, [escape_radius_squared]
  ja .plot
  subsd xmm2, xmm3 ; re * re - im * im
  movhlps xmm3, xmm1
  mulsd xmm3, xmm1
  addsd xmm3, xmm3 ; 2 * re * im
  unpcklpd xmm2, xmm3
  addpd xmm2, xmm0
  movapd xmm1, xmm2
  inc esi
  cmp esi, last_shade
  jb .iterate
.plot:
  lodsb
  call write_character
  inc r8d
  cmp r8d, 16
  jl .column
  print `\n`
  inc r9d
  cmp r9d, 10
  jle .row
  ret

section .rodata align=16
align 16, db 0
character_size: dq 0.04, 0.105
escape_radius_squared: dq 4.0
shades: db "     ..,,::;;===+++++*******************"
last_shade: db "#"

section .bss
cpuid_text: resb 49
alignb 8
composites: resb PRIME_LIMIT / 8

section .text
