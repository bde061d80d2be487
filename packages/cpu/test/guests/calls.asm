; A translation waits on the host's stack for a callee that is too long to inline. The callee may change anything.
%include "guest.mac"
  enter_long_mode

%macro too_long_to_inline 0.nolist
  times 320 nop
%endmacro

; Recursion that is deeper than the host's stack follows.
  mov edx, 20
deep:
  mov ecx, 60
  call sum_to
  expect eax, 60 * 61 / 2
  dec edx
  jnz deep

; The callee now and then returns past the next instruction.
  xor ebx, ebx
  mov ecx, 400
skipping:
  call skip_at_times
  inc ebx
  loop skipping
  expect ebx, 300

; The callee changes the instruction that it returns to.
  xor ebx, ebx
  mov ecx, 300
patched:
  call patch_once
  add ebx, 1
.step:
  loop patched
  expect ebx, 200 + 5 * 100

; The callee maps other code where it returns to.
ALIAS equ 2 << 20
%macro place_caller 2.nolist
  store64 DIRECTORY + 8, %1 | LARGE | P | W
  invlpg [ALIAS + FREE]
  mov esi, caller
  mov edi, ALIAS + FREE
  mov ecx, caller.end - caller
  rep movsb
  mov byte [ALIAS + FREE + caller.step - 1 - caller], %2
%endmacro
  place_caller ALIAS, 7
  place_caller 0, 1
  xor ebx, ebx
  mov ecx, 300
  mov esi, remap_once
  mov eax, ALIAS + FREE
  call rax
  expect ebx, 200 + 7 * 100
  finish

sum_to:
  too_long_to_inline
  xor eax, eax
  jrcxz .done
  dec ecx
  call sum_to
  inc ecx
  add eax, ecx
.done:
  ret

skip_at_times:
  too_long_to_inline
  test cl, 3
  setz al
  movzx eax, al
  add eax, eax
  add [rsp], rax
  ret

; These two write in each call, so that the write is translated too.
patch_once:
  too_long_to_inline
  mov eax, FREE
  mov edx, patched.step - 1
  cmp ecx, 100
  cmove eax, edx
  mov byte [rax], 5
  ret

remap_once:
  too_long_to_inline
  mov eax, LARGE | P | W
  mov edx, ALIAS | LARGE | P | W
  cmp ecx, 100
  cmovbe eax, edx
  mov [DIRECTORY + 8], eax
  invlpg [ALIAS + FREE]
  ret

caller:
  call rsi
  add ebx, 1
.step:
  loop caller
  ret
.end:

end_of_guest
