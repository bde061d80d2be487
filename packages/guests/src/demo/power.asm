; Power-off as ACPI describes it: RSDP, RSDT, FADT, then the \_S5 object in the DSDT.

EBDA_SEGMENT_ADDRESS equ 0x40e
RSDP_RSDT equ 16
TABLE_LENGTH equ 4
TABLE_HEADER_SIZE equ 36
FADT_DSDT equ 40
FADT_PM1A_CONTROL equ 64
AML_PACKAGE equ 0x12
AML_BYTE_PREFIX equ 0x0a
SLP_TYP_SHIFT equ 10
SLP_EN equ 1 << 13

; Looks for the RSDP in the ecx bytes at rsi. Sets ZF and leaves rsi on it if it is there.
find_rsdp:
  mov rax, "RSD PTR "
.next:
  cmp [rsi], rax
  je .done
  add esi, 16
  sub ecx, 16
  jnz .next
  inc ecx ; Clears ZF.
.done:
  ret

power_off:
  print `Powering off.\n`
  movzx esi, word [EBDA_SEGMENT_ADDRESS]
  shl esi, 4
  mov ecx, 0x400
  call find_rsdp
  je .found_rsdp
  mov esi, 0xe0000
  mov ecx, 0x20000
  call find_rsdp
  jne .unsupported

.found_rsdp:
  mov esi, [rsi + RSDP_RSDT]
  mov ecx, [rsi + TABLE_LENGTH]
.next_table:
  sub ecx, 4
  cmp ecx, TABLE_HEADER_SIZE
  jl .unsupported
  mov ebx, [rsi + rcx]
  cmp dword [rbx], "FACP"
  jne .next_table

  mov esi, [rbx + FADT_DSDT]
  mov ecx, [rsi + TABLE_LENGTH]
.next_byte:
  inc esi
  dec ecx
  jz .unsupported
  cmp dword [rsi], "_S5_"
  jne .next_byte
  cmp byte [rsi + 4], AML_PACKAGE
  jne .next_byte

  ; After the package's length and count comes SLP_TYP: Zero, One, or a byte with a prefix.
  movzx ecx, byte [rsi + 5]
  shr ecx, 6 ; How many more bytes the length has
  movzx eax, byte [rsi + rcx + 7]
  cmp al, AML_BYTE_PREFIX
  jne .sleep
  mov al, [rsi + rcx + 8]
.sleep:
  shl eax, SLP_TYP_SHIFT
  or eax, SLP_EN
  mov edx, [rbx + FADT_PM1A_CONTROL]
  out dx, ax
  jmp .halt

.unsupported:
  print `This machine's ACPI tables give no way to power off.\n`
.halt:
  hlt
  jmp .halt
