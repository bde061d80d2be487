; The virtio tablet, so that a mouse or a finger can play too. VIRTIO 1.2: §4.1 is its transport, and §5.8 its events.

TABLET_CARD equ 0x1052_1af4
PCI_CAPABILITIES equ 0x34
PCI_INTERRUPT_LINE equ 0x3c
VENDOR_CAPABILITY equ 9
COMMON_REGION equ 1
NOTIFY_REGION equ 2
INTERRUPT_REGION equ 3
DRIVER_FEATURE_SELECT equ 0x08
DRIVER_FEATURE equ 0x0c
DEVICE_STATUS equ 0x14
QUEUE_SIZE equ 0x18
QUEUE_ENABLE equ 0x1c
QUEUE_DESCRIPTORS equ 0x20
QUEUE_DRIVER equ 0x28
QUEUE_DEVICE equ 0x30
DRIVER_FOUND equ 0x03
FEATURES_OK equ 0x08
DRIVER_OK equ 0x04
DEVICE_WRITES equ 2
RING_INDEX equ 2
RING_ENTRIES equ 4
EVENT_COUNT equ 64
EVENT_SIZE equ 8
; An event's code and type, as one word
EVENT_X equ 0x0000_0003
EVENT_Y equ 0x0001_0003
EVENT_BUTTON equ 0x0110_0001
AXIS_BITS equ 15

; Returns in eax the register at offset eax of the card whose address is in ecx.
read_config:
  pci_select rax
  in eax, dx
  ret

; Notes where the regions of the card in ecx are, from its capabilities. Keeps ecx.
find_regions:
  mov eax, PCI_CAPABILITIES
  call read_config
  movzx esi, al
.capability:
  mov eax, esi
  call read_config
  mov r8d, eax ; Its kind, the next one, its length and its region
  mov r9d, eax
  shr r9d, 24
  cmp al, VENDOR_CAPABILITY
  jne .next
  cmp r9d, INTERRUPT_REGION
  ja .next
  lea eax, [rsi + 8]
  call read_config
  mov edi, eax ; Its offset in the BAR
  lea eax, [rsi + 4]
  call read_config
  movzx eax, al
  lea eax, [PCI_BAR0 + 4 * rax]
  call read_config
  and eax, ~0x0f
  add eax, edi
  mov [tablet_regions + 4 * r9], eax
.next:
  shr r8d, 8
  movzx esi, r8b
  test esi, esi
  jnz .capability
  ret

open_tablet:
  mov esi, TABLET_CARD
  call open_card
  jz .done
  call find_regions
  mov eax, PCI_INTERRUPT_LINE
  call read_config
  movzx ecx, al
  call allow_interrupt

  xor ecx, ecx
.describe:
  lea eax, [events + EVENT_SIZE * rcx]
  imul edi, ecx, 16
  mov [event_descriptors + rdi], eax
  mov byte [event_descriptors + rdi + 8], EVENT_SIZE
  mov byte [event_descriptors + rdi + 12], DEVICE_WRITES
  mov [offered_events + RING_ENTRIES + 2 * rcx], cx
  inc ecx
  cmp ecx, EVENT_COUNT
  jb .describe
  mov [offered_events + RING_INDEX], cx

  mov edi, [tablet_regions + 4 * COMMON_REGION]
  mov byte [rdi + DEVICE_STATUS], DRIVER_FOUND
  mov dword [rdi + DRIVER_FEATURE_SELECT], 1
  mov dword [rdi + DRIVER_FEATURE], 1 ; VIRTIO_F_VERSION_1
  mov byte [rdi + DEVICE_STATUS], DRIVER_FOUND | FEATURES_OK
  mov word [rdi + QUEUE_SIZE], EVENT_COUNT
  mov dword [rdi + QUEUE_DESCRIPTORS], event_descriptors
  mov dword [rdi + QUEUE_DRIVER], offered_events
  mov dword [rdi + QUEUE_DEVICE], filled_events
  mov word [rdi + QUEUE_ENABLE], 1
  mov byte [rdi + DEVICE_STATUS], DRIVER_FOUND | FEATURES_OK | DRIVER_OK
.done:
  ret

; Follows the pointer in `pointer_x` and `pointer_y` until its button changes, and returns that in al: 1 for a press.
; Sets ZF if there is no such event.
read_tablet:
  mov edi, [tablet_regions + 4 * INTERRUPT_REGION]
  test edi, edi
  jz .done
  mov al, [rdi] ; Ends the interrupt.
.next:
  movzx ecx, word [offered_events + RING_INDEX]
  sub cx, EVENT_COUNT
  cmp cx, [filled_events + RING_INDEX]
  je .done
  and ecx, EVENT_COUNT - 1
  mov edx, [events + EVENT_SIZE * rcx]
  mov eax, [events + EVENT_SIZE * rcx + 4]
  inc word [offered_events + RING_INDEX] ; The buffers are filled in order, so the ring's entries stay right.
  mov edi, [tablet_regions + 4 * NOTIFY_REGION]
  mov word [rdi], 0

%macro follow_axis 3 ; Event, size of the screen, variable
  cmp edx, %1
  jne %%other
  imul eax, %2
  shr eax, AXIS_BITS
  mov [%3], eax
%%other:
%endmacro
  follow_axis EVENT_X, SCREEN_WIDTH, pointer_x
  follow_axis EVENT_Y, SCREEN_HEIGHT, pointer_y
  cmp edx, EVENT_BUTTON
  jne .next
  test edx, edx ; Clears ZF.
.done:
  ret

section .bss
alignb 16
event_descriptors: resb 16 * EVENT_COUNT
events: resb EVENT_SIZE * EVENT_COUNT
tablet_regions: resd INTERRUPT_REGION + 1 ; All 0 without a tablet
pointer_x: resd 1
pointer_y: resd 1
filled_events: resb RING_ENTRIES + 8 * EVENT_COUNT + 2
offered_events: resb RING_ENTRIES + 2 * EVENT_COUNT + 2

section .text
