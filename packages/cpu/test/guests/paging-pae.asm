%include "guest.mac"
  enter_protected_mode

ENTRY_BYTES equ 8
GATE_BYTES equ 8
LARGE_PAGE equ 2 << 20
POINTERS equ PDPT + 0x20        ; They need only be aligned to 32 bytes.

  mov dword [POINTERS], DIRECTORY | P
  mov dword [DIRECTORY], LARGE | P | W | U
  load cr3, POINTERS
  set_bits cr4, CR4_PAE
  set_bits cr0, CR0_PG

%include "paging.mac"

%ifndef QEMU
; The four pointers are read, and checked, when CR3 is loaded.
  mov dword [POINTERS + 8], DIRECTORY | P
  faults PF, 0, mov eax, [1 << 30]
  load cr3, POINTERS
  expect byte [(1 << 30) + FRAME + 17], 1
  mov dword [POINTERS + 8], DIRECTORY | P | W
  mov eax, POINTERS
  faults GP, 0, mov cr3, eax
%endif
  finish

end_of_guest
