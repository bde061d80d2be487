%include "guest.mac"

; The ports and memory of test-board.ts.
RAISE_INTERRUPT equ 0xe0
RAISE_NMI equ 0xe1
DMA_INCREMENT equ 0xe2
A20_GATE equ 0xe3
RAISE_LATER equ 0xe4             ; After AH times 50 instructions.
COUNTER equ 0xe5
MMIO equ 0xe0000000
MMIO_READS equ MMIO + 0x1000
MMIO_WRITES equ MMIO + 0x1004
ROM equ 0xffff0000

; While the gate is closed, addresses wrap at 1 MiB.
  load es, 0xffff
  mov word [SCRATCH], 1
  mov word [es:SCRATCH + 16], 2
  expect word [SCRATCH], 1
  mov al, 0
  out A20_GATE, al
  expect word [es:SCRATCH + 16], 1
  mov word [es:SCRATCH + 16], 3
  call 0xffff:far_return + 16
  mov al, 1
  out A20_GATE, al
  expect word [SCRATCH], 3
  expect word [es:SCRATCH + 16], 2
  load es, 0

  enter_protected_mode

%macro interrupted 1
  mov dword [SEEN], -1
  mov dword [RESUME], %1
%endmacro

%macro expect_interrupt 2.nolist
  mov dword [RESUME], 0
  expect_bits [SEEN], -1, %1 << 16
  expect_bits [SEEN_IP], -1, %2
%endmacro

; Each round is the same, so that the later ones run translated.
  mov ebp, 6
round:

; An interrupt waits for IF, and then for the instruction after STI.
  mov al, 0x21
  out RAISE_INTERRUPT, al
  sti
  cli
  interrupted after_sti
  sti
  nop
after_sti:
  cli
  expect_interrupt 0x21, after_sti

; POPF has no such delay, and with IF set it comes right after the instruction that raised it.
  out RAISE_INTERRUPT, al
  interrupted after_popf
  change_flags or, FLAG_IF
after_popf:
  expect_interrupt 0x21, after_popf
  traps 0x21, out RAISE_INTERRUPT, al
  cli

; A load of SS holds it back, and HLT in the shadow of STI wakes at once.
  out RAISE_INTERRUPT, al
  interrupted after_shadow
  mov bx, ss
  sti
  mov ss, bx
  nop
after_shadow:
  cli
  expect_interrupt 0x21, after_shadow
  out RAISE_INTERRUPT, al
  interrupted after_halt
  sti
  hlt
after_halt:
  expect_interrupt 0x21, after_halt

; An interrupt from outside ends HLT, an endless loop, and a long repeated instruction.
  mov ah, 200
  out RAISE_LATER, ax
  traps 0x21, hlt
  out RAISE_LATER, ax
  faults 0x21, 0, jmp $
  mov esi, 0x100000
  mov ecx, -1
  mov ah, 1
  out RAISE_LATER, ax
  faults 0x21, 0, rep lodsb
  add ecx, esi
  expect ecx, 0x100000 - 1
  cli

; An interrupt with the vector of an exception pushes no error code.
  push dword [IDT + GP * 8]
  mov ebx, [IDT + 0x21 * 8]
  mov [IDT + GP * 8], ebx
  mov al, GP
  sti
  traps 0x21, out RAISE_INTERRUPT, al
  cli
  pop dword [IDT + GP * 8]

; NMI ignores IF. Further ones wait, as one, for the handler's IRET.
  traps NMI, out RAISE_NMI, al
  push dword [IDT + NMI * 8]
  mov word [IDT + NMI * 8], nmi_handler
  xor ebx, ebx
  out RAISE_NMI, al
  expect ebx, 2
  pop dword [IDT + NMI * 8]

; Each access reaches a device exactly once.
  mov dword [MMIO_READS], 0
  mov dword [MMIO], 0x11223344
  add dword [MMIO], 1
  expect word [MMIO + 2], 0x1122
  expect byte [MMIO], 0x45
  expect_bits [MMIO_READS], -1, 3
  expect_bits [MMIO_WRITES], -1, 2
  mov dword [MMIO_READS], 0
  mov edi, MMIO
  mov ecx, 10
  rep stosd
  mov esi, MMIO
  mov edi, FREE
  mov ecx, 7
  rep movsw
  expect_bits [MMIO_READS], -1, 7
  expect_bits [MMIO_WRITES], -1, 10

; An access may straddle a device and nothing. Code can run from a device. ROM ignores writes.
  mov dword [MMIO], 0xc305b0    ; mov al, 5
  expect dword [MMIO - 2], 0x05b0ffff
  call MMIO
  expect al, 5
  inc byte [MMIO + 1]
  call MMIO
  expect al, 6
  mov eax, [ROM + gdt + 8]
  not dword [ROM + gdt + 8]
  expect eax, [ROM + gdt + 8]

; String input and output, forwards and backwards.
  mov dx, COUNTER
  mov al, 0
  out dx, al
  mov edi, FREE
  mov ecx, 4
  rep insb
  expect dword [FREE], 0x03020100
  std
  lea esi, [edi - 1]
  mov ecx, 2
  rep outsb
  cld
  in al, dx
  expect al, 2

; DMA changes hot code: a function, and the loop that asks for it.
  mov dword [FREE + 0x1000], 0xc300b0     ; mov al, 0
  mov byte [own + 1], 0
  mov ecx, 1
by_dma:
  mov eax, FREE + 0x1001
  out DMA_INCREMENT, eax
  call FREE + 0x1000
  expect al, cl
  mov eax, own + 1
  out DMA_INCREMENT, eax
own:
  mov al, 0
  expect al, cl
  inc ecx
  cmp ecx, 10
  jne by_dma

  dec ebp
  jnz round
  finish

nmi_handler:
  inc ebx
  cmp ebx, 1
  jne .done
  out RAISE_NMI, al
  out RAISE_NMI, al
  expect ebx, 1
.done:
  iretd

bits 16
far_return:
  retf

end_of_guest
