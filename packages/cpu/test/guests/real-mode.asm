%include "guest.mac"

; The state after a reset.
  mov eax, cr0
  expect eax, 0x60000010
  mov eax, dr6
  expect eax, 0xffff0ff0
  mov eax, dr7
  expect eax, 0x400

; A segment's base is its selector times 16, and offsets wrap at 64 KiB.
  load es, 0x3000
  mov word [es:0x0010], 0x1234
  load fs, 0x3001
  expect word [fs:0], 0x1234
  mov bx, 0xfff0
  expect word [es:bx + 0x20], 0x1234
  load es, 0

; Interrupts go through the table at 0 with a frame of three words.
  sti
  traps 0x21, int 0x21
  cli
  expect word [SEEN_FRAME], MAIN_STACK - 6
  expect_bits [SEEN_FLAGS], FLAG_IF, FLAG_IF
  expect_bits [HANDLER_FLAGS], FLAG_IF, 0
  traps BP_, int3
  xor cx, cx
  faults DE, 0, div cx
  faults DE, 0, aam 0
  mov al, 0x7f
  add al, 1
  traps OF, into
  into
  mov dword [SCRATCH], 0x0005fffe
  mov ax, -2
  bound ax, [SCRATCH]
  mov ax, 6
  faults BR, 0, bound ax, [SCRATCH]

; Instructions of protected mode are undefined.
  faults UD, 0, sldt ax
  faults UD, 0, ltr ax
  faults UD, 0, lar ax, bx
  faults UD, 0, verr ax
  faults UD, 0, arpl ax, bx
  faults UD, 0, db 0x8e, 0xc8   ; mov cs, ax
  faults UD, 0, db 0xf0, 0x90   ; lock nop
  faults GP, 0, db 0x66, 0x66, 0x66, 0x66, 0x66, 0x66, 0x66, 0x66, 0x66, 0x66, 0x66, 0x66, 0x66, 0x66, 0x66, 0x90

%ifndef QEMU
; Limits hold here too.
  faults GP, 0, mov ax, [0xffff]
  mov bp, 0xffff
  faults SS_, 0, mov ax, [bp]
  mov ebx, 0x10000
  faults GP, 0, mov al, [ebx]
  faults GP, 0, jmp ebx
%endif

; Far calls and returns, in both sizes.
  call 0x100:far_function - 0x1000
  expect ax, 0x100
  push word 7
  call dword 0x200:far_function32 - 0x2000
  expect sp, MAIN_STACK
  mov dword [SCRATCH], 0x30001234
  lfs bx, [SCRATCH]
  mov ax, fs
  expect ax, 0x3000
  expect bx, 0x1234

; The stack pointer wraps, and its upper half stays.
  load ss, 0x3000
  mov esp, 0x55550000
  push word 0x4321
  mov ebx, esp
  load ss, 0
  mov esp, MAIN_STACK
  expect ebx, 0x5555fffe
  expect word [fs:0xfffe], 0x4321

; The instruction pointer wraps.
  mov word [fs:0xfff0], 0x1eeb  ; jmp short 0x10010
  mov byte [fs:0x10], 0xcb      ; retf
  call 0x3000:0xfff0

; POPF sets IOPL and NT, but not VM or the reserved bits.
  push dword 0xffe6f8ff & ~FLAG_AC
  popfd
  pushfd
  pop eax
  push dword 2
  popfd
  expect eax, 0x002078d7

; The table of interrupts can move.
  mov eax, [0x21 * 4]
  mov [fs:0x22 * 4], eax
  mov word [SCRATCH], 0x3ff
  mov dword [SCRATCH + 2], 0xff000000 | FREE
  lidt [SCRATCH]                ; A 16-bit operand size loads 24 bits of the base.
  traps 0x21, int 0x22
  mov dword [SCRATCH + 2], 0
  lidt [SCRATCH]

; Invalid combinations in CR0.
%ifndef QEMU
  mov eax, CR0_PG
  faults GP, 0, mov cr0, eax
  mov eax, 1 << 29
  faults GP, 0, mov cr0, eax
%endif

; A limit from protected mode outlives the return to real mode, and a load of the segment.
  enter_protected_mode
  mov dword [0x200000], 0xfeedface
  xor eax, eax
  lmsw ax                       ; It cannot clear PE.
  smsw ax
  expect_bits eax, CR0_PE, CR0_PE
  load ss, DATA16
  jmp CODE16:narrow
bits 16
narrow:
  clear_bits cr0, CR0_PE
  jmp 0:real_again
real_again:
  load_data_segments 0
  mov ss, ax
  lidt [SCRATCH]
  load fs, 0x1000
  mov ebx, 0x1f0000
  expect dword [fs:ebx], 0xfeedface
  traps 0x21, int 0x21
  finish

far_function:
  mov ax, cs
  retf
far_function32:
  o32 retf 2

end_of_guest
