%include "guest.mac"
  enter_protected_mode

ENTRY_BYTES equ 4
GATE_BYTES equ 8
LARGE_PAGE equ 4 << 20

  mov dword [DIRECTORY], LARGE | P | W | U
  load cr3, DIRECTORY
  set_bits cr4, CR4_PSE
  set_bits cr0, CR0_PG

%include "paging.mac"

; Without CR4.PSE, the size bit of a directory entry means nothing.
LOW_TABLE equ TABLE + 0x1000
  clear_bits cr0, CR0_PG
  clear_bits cr4, CR4_PSE
  mov edi, LOW_TABLE
  mov eax, P | W
identity:
  stosd
  add eax, 0x1000
  cmp edi, LOW_TABLE + 0x1000
  jne identity
  mov dword [DIRECTORY], LOW_TABLE | P | W
  mov dword [PDE], TABLE | LARGE | P
  mov dword [PTE], FRAME2 | P
  set_bits cr0, CR0_PG
  expect byte [SMALL + 17], 2

; Turning paging off forgets the mappings.
  map LOW_TABLE + (FRAME >> 10), FRAME2 | P
  expect byte [FRAME + 17], 2
  clear_bits cr0, CR0_PG
  expect byte [FRAME + 17], 1
  finish

end_of_guest
