; The console: a 16550 on COM1. Its interrupt wakes the processor, so a waiting guest is halted.

UART_DATA equ 0x3f8
UART_INTERRUPT_ENABLE equ 0x3f9
UART_LINE_CONTROL equ 0x3fb
UART_MODEM_CONTROL equ 0x3fc
UART_LINE_STATUS equ 0x3fd
DATA_READY equ 0x01
TRANSMITTER_EMPTY equ 0x20
UART_IRQ equ 4
PIC_COMMAND equ 0x20
PIC_DATA equ 0x21
SECOND_PIC_COMMAND equ 0xa0
SECOND_PIC_DATA equ 0xa1
SECOND_PIC_IRQ equ 2
PIC_FIRST_VECTOR equ 0x20
PIC_VECTORS equ 16
RFLAGS_IF equ 1 << 9
LINE_SIZE equ 80
CTRL_C equ 3
CTRL_D equ 4
DELETE equ 0x7f

%macro outb 2
  mov dx, %1
  mov al, %2
  out dx, al
%endmacro

open_serial_port:
  mov edi, idt + 16 * PIC_FIRST_VECTOR
  mov eax, wake
.add_gate:
  mov [rdi], eax
  mov dword [rdi + 4], eax
  mov dword [rdi + 2], CODE_SELECTOR | 0x8e00 << 16 ; A present interrupt gate, between the halves of the address
  add edi, 16
  cmp edi, idt_end
  jb .add_gate
  lidt [idt_pointer]

  outb PIC_COMMAND, 0x11 ; ICW1: edge-triggered, with an ICW4
  outb PIC_DATA, PIC_FIRST_VECTOR
  outb PIC_DATA, 0x04 ; ICW3: the second PIC is on line 2
  outb PIC_DATA, 0x03 ; ICW4: 8086 mode, automatic end of interrupt
  outb PIC_DATA, 0xff & ~(1 << UART_IRQ | 1 << SECOND_PIC_IRQ)
  outb SECOND_PIC_COMMAND, 0x11
  outb SECOND_PIC_DATA, PIC_FIRST_VECTOR + 8
  outb SECOND_PIC_DATA, SECOND_PIC_IRQ
  outb SECOND_PIC_DATA, 0x03
  outb SECOND_PIC_DATA, 0xff

  outb UART_LINE_CONTROL, 0x03 ; 8 bits, no parity
  outb UART_MODEM_CONTROL, 0x0b ; DTR, RTS, and OUT2, which connects the interrupt
  outb UART_INTERRUPT_ENABLE, 0x01 ; Received data
  ret

; Unmasks IRQ ecx.
allow_interrupt:
  mov dx, PIC_DATA
  btr ecx, 3
  jnc .unmask
  mov dx, SECOND_PIC_DATA
.unmask:
  in al, dx
  btr eax, ecx
  out dx, al
  ret

; An interrupt only ends the HLT. No second one may come before its device has been looked at.
wake:
  and word [rsp + 16], ~RFLAGS_IF
  iretq

; Writes al, and a line feed as CR LF. Keeps every register.
write_character:
  cmp al, `\n`
  jne .send
  mov al, `\r`
  call .send
  mov al, `\n`
.send:
  push rdx
  push rax
  mov dx, UART_LINE_STATUS
.wait:
  in al, dx
  test al, TRANSMITTER_EMPTY
  jz .wait
  pop rax
  mov dx, UART_DATA
  out dx, al
  pop rdx
  ret

; Writes the string at rsi, up to a NUL, and leaves rsi after that. Keeps the other registers.
write_string:
  push rax
.next:
  lodsb
  test al, al
  jz .done
  call write_character
  jmp .next
.done:
  pop rax
  ret

; Writes rax in decimal.
write_number:
  xor edx, edx
  mov ecx, 10
  div rcx
  push rdx
  test rax, rax
  jz .last_digit
  call write_number
.last_digit:
  pop rax
  add al, "0"
  jmp write_character

; Returns the next byte in al, and tends the piano until there is one. Keeps rcx.
read_character:
  mov dx, UART_LINE_STATUS
  in al, dx
  test al, DATA_READY
  jnz .ready
  push rcx
  call tend_piano
  pop rcx
  jnz read_character
  sti ; Takes effect after the next instruction, so no interrupt is missed.
  hlt
  jmp read_character
.ready:
  mov dx, UART_DATA
  in al, dx
  ret

; Reads and echoes a line into `line`, in lower case, without spaces around it, and padded with NULs.
read_line:
  mov edi, line
  mov ecx, LINE_SIZE
  xor eax, eax
  rep stosb ; Leaves the line's length, 0, in ecx.
.next:
  call read_character
  mov ah, al
  xchg ah, [previous_character]
  cmp ax, `\n\r` ; The second half of CR LF
  je .next
  cmp al, `\r`
  je .end
  cmp al, `\n`
  je .end
  cmp al, CTRL_C
  je .cancel
  cmp al, CTRL_D
  je .end_of_input
  cmp al, `\b`
  je .erase
  cmp al, DELETE
  je .erase
  cmp al, " "
  jl .next ; Signed: bytes past ASCII, such as a byte order mark, are dropped too.
  jg .store
  jrcxz .next
.store:
  cmp ecx, LINE_SIZE - 1
  jae .next
  call write_character
  lea edx, [rax - "A"]
  cmp dl, "Z" - "A"
  ja .append
  add al, "a" - "A"
.append:
  mov [line + rcx], al
  inc ecx
  jmp .next
.erase:
  jrcxz .next
  dec ecx
  mov byte [line + rcx], 0
  print `\b \b`
  jmp .next
.cancel:
  print `^C\n`
  mov byte [line], 0
  ret
.end_of_input:
  print `\n`
  jmp power_off
.end:
  print `\n`
.trim:
  jrcxz .done
  dec ecx
  cmp byte [line + rcx], " "
  jne .done
  mov byte [line + rcx], 0
  jmp .trim
.done:
  ret

section .rodata
idt_pointer:
  dw idt_end - idt - 1
  dq idt

section .bss
idt: resb 16 * (PIC_FIRST_VECTOR + PIC_VECTORS)
idt_end:
line: resb LINE_SIZE
previous_character: resb 1

section .text
