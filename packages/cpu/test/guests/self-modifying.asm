%include "guest.mac"
  enter_long_mode

ALIAS equ 2 << 20
  store64 DIRECTORY + 8, LARGE | P | W

; A loop changes its own next instruction, directly and then through another mapping.
%macro patch_ahead 1.nolist
  xor ebx, ebx
  mov ecx, 300
%%again:
  mov [%%patched + 1 + %1], ecx
%%patched:
  mov eax, strict dword 0
  add ebx, eax
  dec ecx
  jnz %%again
  expect ebx, 300 * 301 / 2
%endmacro
  patch_ahead 0
  patch_ahead ALIAS

; A loop that has become hot changes itself once, and keeps its flags over the store.
  xor ebx, ebx
  mov ecx, 20000
hot:
  add ebx, 1
.step:
  cmp ecx, 5000
  jne .unchanged
  stc
  mov byte [hot.step - 1], 3
  adc ebx, 0
.unchanged:
  dec ecx
  jnz hot
  expect ebx, 15001 + 1 + 3 * 4999

; A function on another page changes under a hot caller: by a store, a string, a vector, a push and an exchange.
%macro call_often 1.nolist
  xor ebx, ebx
  mov ecx, 100
%%again:
  call FREE
  add ebx, eax
  dec ecx
  jnz %%again
  expect ebx, 100 * %1
%endmacro
%define returning(value) (0xc3 << 40 | value << 8 | 0xb8)
  store64 FREE, returning(1)
  call_often 1
  mov byte [FREE + 1], 2
  call_often 2
  store64 FREE + 0x2100, returning(3)
  mov esi, FREE + 0x2000
  mov edi, FREE - 0x100
  mov ecx, 0x200
  rep movsb
  call_often 3
  set_bits cr4, CR4_OSFXSR
  mov rax, returning(4)
  movq xmm0, rax
  movups [FREE], xmm0
  call_often 4
  mov rax, returning(5)
  mov esp, FREE + 8
  push rax
  mov esp, MAIN_STACK
  call_often 5
  mov eax, 0x06b80000
  xchg [FREE - 2], eax          ; It straddles the page before and this one.
  call_often 6

; The same caller sees each new version.
  xor ebx, ebx
  mov edx, 50
versions:
  mov [ALIAS + FREE + 1], edx
  mov ecx, 20
.again:
  call FREE
  add ebx, eax
  dec ecx
  jnz .again
  dec edx
  jnz versions
  expect ebx, 20 * 50 * 51 / 2

; A change of an instruction's length.
  mov ecx, 20
  xor ebx, ebx
lengths:
  xor byte [.opcode], 0xb0 ^ 0x90
.opcode:
  db 0xb0, 0xf9                 ; mov al, 0xf9, or nop and stc
  adc ebx, 0
  dec ecx
  jnz lengths
  expect ebx, 10

; Data beside hot code changes as any other does.
  mov ecx, 5000
counting:
  inc dword [counter]
  dec ecx
  jnz counting
  expect dword [counter], 5000
  finish

counter:
  dd 0

end_of_guest
