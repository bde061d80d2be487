%include "guest.mac"
  enter_long_mode

ENTRY_BYTES equ 8
GATE_BYTES equ 16
LARGE_PAGE equ 2 << 20

%include "paging.mac"

; The upper half of the address space, with code that finds its own address there.
  map PML4 + 511 * 8, PDPT | P | W
  mov rbx, 0xffffff8000000000
  expect byte [rbx + FRAME + 17], 1
  expect_bits [PML4 + 511 * 8], A, A
  lea rax, [rbx + where_am_i]
  call rax
  sub rax, rbx
  expect rax, where_am_i
  call where_am_i
  expect rax, where_am_i
  to_user
  faults PF, PRESENT | USER, mov al, [rbx]
  to_kernel
  mov rax, cr2
  expect rax, rbx

; Addresses that differ only above bit 31 are different pages.
  mov eax, [FRAME]
  mov rcx, 1 << 32
  faults PF, 0, mov eax, [rcx + FRAME]
  map PML4 + 511 * 8, PDPT | LARGE | P
  faults PF, RESERVED_FAULT, mov al, [rbx]

; Addresses that are not canonical.
  mov rbp, 1 << 47
  mov rbx, rbp
  faults GP, 0, mov al, [rbx]
%ifndef QEMU
  faults SS_, 0, mov al, [rbp]
  faults GP, 0, jmp rbx
  faults GP, 0, call rbx
  expect rsp, MAIN_STACK
  push rbx
  faults GP, 0, ret
  pop rbx
%endif
  invlpg [rbx]
  mov rax, PML4 | 1 << 51
%ifndef QEMU
  faults GP, 0, mov cr3, rax
%endif
  finish

where_am_i:
  lea rax, [rel where_am_i]
  ret

end_of_guest
