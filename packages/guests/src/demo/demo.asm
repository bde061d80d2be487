; The demo guest. After a change, `npx tsx scripts/assemble-demo.ts` rewrites image.ts.
; A routine may change any register but rbx, rbp and r12 to r15, unless it says more.

LOAD_ADDRESS equ 0x100000
org LOAD_ADDRESS
%use ifunc

; print "text", …: writes a constant string and keeps every register.
%macro print 1+
  [section .rodata]
  %%text: db %1, 0
  __?SECT?__
  push rsi
  mov esi, %%text
  call write_string
  pop rsi
%endmacro

section .text
%include "start.asm"
%include "serial.asm"
%include "power.asm"
%include "exhibits.asm"
%include "pci.asm"
%include "screen.asm"
%include "julia.asm"
%include "sound.asm"
%include "tablet.asm"
%include "piano.asm"

main:
  print `Hello from the demo guest, a small x86-64 kernel. Type help for its commands.\n`
  call asks_for_piano
  jne .prompt
  call open_piano
.prompt:
  print "demo> "
  call read_line
  cmp byte [line], 0
  je .prompt
  mov ebx, commands
.compare:
  mov esi, line
  mov rdi, rbx
  mov ecx, COMMAND_NAME_SIZE
  repe cmpsb
  je .found
  add ebx, COMMAND_SIZE
  cmp ebx, commands_end
  jb .compare
  mov esi, line
  call write_string
  print `: no such command. Try help.\n`
  jmp .prompt
.found:
  call [rbx + COMMAND_NAME_SIZE]
  jmp .prompt

MULTIBOOT_HAS_COMMAND_LINE equ 1 << 2
MULTIBOOT_COMMAND_LINE equ 16

; Sets ZF if the command line ends in the word "piano". The loader's information is at ebx.
asks_for_piano:
  mov ebx, ebx ; The upper half is undefined after the change to long mode.
  mov eax, [rbx]
  not eax
  test al, MULTIBOOT_HAS_COMMAND_LINE
  jnz .done
  mov esi, [rbx + MULTIBOOT_COMMAND_LINE]
.character:
  shrd rdx, rax, 8 ; Keeps the last eight characters.
  lodsb
  test al, al
  jnz .character
  shr rdx, 16
  mov rax, " piano"
  cmp rdx, rax
.done:
  ret

show_help:
  print `cpu      what CPUID says about this processor\n`
  print `primes   count the primes below a million\n`
  print `fractal  draw the Mandelbrot set with SSE2\n`
  print `tour     all of these, then power off\n`
  print `piano    draw on the screen, and play notes from the keyboard\n`
  print `exit     power off through ACPI\n`
  ret

tour:
  call show_cpu
  call count_primes
  call draw_fractal
  jmp power_off

COMMAND_NAME_SIZE equ 8
COMMAND_SIZE equ 16

%macro command 2
  %%name: db %1
  times COMMAND_NAME_SIZE - ($ - %%name) db 0
  dq %2
%endmacro

section .rodata
commands:
  command "help", show_help
  command "cpu", show_cpu
  command "primes", count_primes
  command "fractal", draw_fractal
  command "tour", tour
  command "piano", open_piano
  command "exit", power_off
commands_end:
file_end:

section .bss
memory_end:
