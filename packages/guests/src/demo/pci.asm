; Finding a card on the first PCI bus.

PCI_ADDRESS equ 0xcf8
PCI_DATA equ 0xcfc
PCI_ENABLE equ 1 << 31
PCI_DEVICE_STEP equ 1 << 11
PCI_DEVICE_COUNT equ 32
PCI_COMMAND equ 0x04
PCI_BAR0 equ 0x10
PCI_BAR1 equ 0x14
PCI_PORTS_MEMORY_AND_DMA equ 0x07

; pci_select REGISTER: makes dx the port of that register of the card whose address is in ecx.
%macro pci_select 1
  lea eax, [rcx + %1]
  mov dx, PCI_ADDRESS
  out dx, eax
  mov dx, PCI_DATA
%endmacro

; Switches on the card whose device and vendor IDs are in esi. Returns its address in ecx, and its first two BARs in
; esi and edi. Sets ZF, with 0 in esi, if there is none.
open_card:
  mov ecx, PCI_ENABLE
.next:
  pci_select 0
  in eax, dx
  cmp eax, esi
  je .found
  add ecx, PCI_DEVICE_STEP
  cmp ecx, PCI_ENABLE + PCI_DEVICE_COUNT * PCI_DEVICE_STEP
  jb .next
  xor esi, esi
  ret
.found:
  pci_select PCI_COMMAND
  mov ax, PCI_PORTS_MEMORY_AND_DMA
  out dx, ax
  pci_select PCI_BAR0
  in eax, dx
  mov esi, eax
  pci_select PCI_BAR1
  in eax, dx
  mov edi, eax
  and esi, ~0x0f ; The low bits tell the kind of a BAR.
  and edi, ~0x0f
  test ecx, ecx ; Clears ZF.
  ret
