; The file's headers, and the way from Multiboot's 32-bit entry to long mode.

elf_header:
  db 0x7f, "ELF", 1, 1, 1 ; 32-bit, little-endian, version 1
  times 9 db 0
  dw 2, 3 ; An executable for the 386
  dd 1, start, program_header - $$, 0, 0
  dw program_header - $$, multiboot_header - program_header, 1, 0, 0, 0
program_header:
  dd 1, 0, LOAD_ADDRESS, LOAD_ADDRESS ; PT_LOAD of the whole file
  dd file_end - LOAD_ADDRESS, memory_end - LOAD_ADDRESS, 7, 0x1000
multiboot_header:
  dd 0x1badb002, 0, -0x1badb002

PAGE_PRESENT_WRITABLE equ 0x03
PAGE_LARGE equ 0x80
CR0_PG equ 1 << 31
CR0_EM equ 1 << 2
CR4_PAE equ 1 << 5
CR4_OSFXSR equ 1 << 9
MSR_EFER equ 0xc0000080
EFER_LME equ 1 << 8
CODE_SELECTOR equ 0x08
DATA_SELECTOR equ 0x10

bits 32
start:
  ; Map the first 4 GiB to themselves: the ACPI tables may be anywhere there.
  mov dword [page_map], page_directory_pointers + PAGE_PRESENT_WRITABLE
%assign gib 0
%rep 4
  mov dword [page_directory_pointers + 8 * gib], page_directories + 0x1000 * gib + PAGE_PRESENT_WRITABLE
  %assign gib gib + 1
%endrep
  mov edi, page_directories
  mov eax, PAGE_LARGE | PAGE_PRESENT_WRITABLE
.map_2_mib:
  mov [edi], eax
  add edi, 8
  add eax, 0x200000
  jnc .map_2_mib

  ; Intel SDM vol. 3A, "Initializing IA-32e Mode".
  mov eax, CR4_PAE | CR4_OSFXSR
  mov cr4, eax
  mov eax, page_map
  mov cr3, eax
  mov ecx, MSR_EFER
  rdmsr
  or eax, EFER_LME
  wrmsr
  mov eax, cr0
  or eax, CR0_PG
  and eax, ~CR0_EM
  mov cr0, eax
  lgdt [gdt_pointer]
  jmp CODE_SELECTOR:.long_mode

bits 64
.long_mode:
  mov eax, DATA_SELECTOR
  mov ss, eax
  mov esp, stack_top
  cld
  call open_serial_port
  jmp main

section .rodata
gdt:
  dq 0, 0x00209b0000000000, 0x00cf93000000ffff ; Null, 64-bit code, data
gdt_pointer:
  dw $ - gdt - 1
  dd gdt

section .bss align=0x1000
page_map: resb 0x1000
page_directory_pointers: resb 0x1000
page_directories: resb 4 * 0x1000
  resb 0x1000
stack_top:

section .text
