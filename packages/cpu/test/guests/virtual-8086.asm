%include "guest.mac"
  enter_protected_mode
  mov al, 0xff                  ; QEMU has interrupt controllers to silence.
  out 0x21, al

%macro to_virtual_8086 1
  push 0x4444                   ; GS, FS, DS and ES.
  push FREE >> 4
  push 0
  push 0x1111
  push 0
  push USER_STACK
  push FLAG_VM | %1
  push 0
  push %%inside
  iretd
bits 16
%%inside:
%endmacro

; With IOPL 0, whatever touches IF goes to the monitor.
  mov dword [FREE + 4], 0x600d
  to_virtual_8086 0
  expect dword [fs:4], 0x600d
  faults GP, 0, cli
  expect dword [SEEN_FRAME], RING0_STACK - 36
  expect word [RING0_STACK - 16], 0x1111
  expect word [RING0_STACK - 4], 0x4444
  expect_bits [SEEN_FLAGS], FLAG_VM, FLAG_VM
  faults GP, 0, sti
  faults GP, 0, pushf
  faults GP, 0, popf
  faults GP, 0, iret
  faults GP, 0, int 0x21
  faults GP, 0, hlt
  faults GP, 0, mov eax, cr0
  faults UD, 0, sldt ax
  faults UD, 0, arpl ax, ax
  traps BP_, int3
  smsw ax
  expect_bits eax, CR0_PE, CR0_PE
%ifndef QEMU
  faults GP, 0, mov ax, [0xffff]
%endif
  load es, (FREE >> 4) - 1
  expect dword [es:0x14], 0x600d
  call 0x100:far_function - 0x1000
  expect ax, 0x100

; Leaving clears the data segments.
  store64 gdt + SPARE, gate(CODE32, left, 0xee, 0)
  load es, IDT >> 4
  mov eax, [gdt + SPARE]
  mov [es:BP_ * 8], eax
  int3
bits 32
left:
  mov ax, ds
  mov bx, fs
  or ax, bx
  expect ax, 0
  load_data_segments DATA
  mov esp, MAIN_STACK

; With IOPL 3 they run, but the bitmap still decides on ports, and IOPL and VM cannot change.
  to_virtual_8086 FLAG_IOPL
  sti
  cli
  push dword 0
  popfd
  pushfd
  pop eax
  expect_bits eax, FLAG_IOPL | FLAG_VM, FLAG_IOPL
  in al, 0xe8
%ifndef QEMU
  faults GP, 0, in al, 0x80
%endif
  faults GP, 0x21 * 8 + 2, int 0x21
  expect_bits [SEEN_FLAGS], FLAG_VM, FLAG_VM
  push word 1
  push word 0
  push word returned
  iret
returned:
  expect_that c
  to_kernel
bits 32

; The handler must be at level 0.
  store64 IDT + 0x21 * 8, gate(USER_CODE32, start, 0xee, 0)
  to_virtual_8086 FLAG_IOPL
%ifndef QEMU
  faults GP, USER_CODE32 & ~3, int 0x21
%endif
  finish

far_function:
  mov ax, cs
  retf

end_of_guest
