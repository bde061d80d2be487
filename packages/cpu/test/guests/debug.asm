%include "guest.mac"
  enter_protected_mode

SINGLE_STEP equ 0x4000
WATCHED equ FREE + 0x10

; The trap flag takes effect after the instruction that follows this.
%macro stepping 1+.nolist
  mov dword [SEEN], -1
  mov dword [RESUME], %%after
  change_flags or, FLAG_TF
  %1
%%after:
  mov dword [RESUME], 0
  expect_bits [SEEN], -1, DB_ << 16
%endmacro

%macro expect_status 1.nolist
  mov eax, dr6
  expect_bits eax, 0xe00f, %1
  xor eax, eax
  mov dr6, eax
%endmacro

; breakpoint NUMBER, ADDRESS, LENGTH AND KIND
%macro breakpoint 3
  mov eax, %2
  mov dr%1, eax
  mov eax, 2 << (2 * %1) | %3 << (16 + 4 * %1)
  mov dr7, eax
%endmacro

; Each round is the same, so that the later ones run translated.
  mov dword [SCRATCH + 64], 6
round:

; A step ends after one instruction, at the target of a jump, and after each turn of a repeated instruction.
  xor ebx, ebx
  stepping inc ebx
  expect ebx, 1
  expect_bits [SEEN_FLAGS], FLAG_TF, FLAG_TF
  expect_bits [HANDLER_FLAGS], FLAG_TF, 0
  expect_status SINGLE_STEP
  stepping jmp start
  expect dword [SEEN_IP], start
  mov edi, FREE
  mov ecx, 5
  stepping rep stosb
  expect ecx, 4
  push 2
  stepping popfd
  expect_bits [SEEN_FLAGS], FLAG_TF, 0
  expect_status SINGLE_STEP

; A load of SS holds the trap back for one instruction, and a fault comes instead of it.
  mov ax, ss
  stepping db 0x8e, 0xd0, 0x43  ; mov ss, ax and inc ebx
  expect ebx, 2
  expect_status SINGLE_STEP
  mov dword [RESUME], after_fault
  change_flags or, FLAG_TF
  ud2
after_fault:
  expect dword [SEEN], UD << 16
  expect_status 0
%ifndef QEMU
  expect_bits [SEEN_FLAGS], FLAG_RF, FLAG_RF
  traps DB_, int1
  expect_bits [SEEN_FLAGS], FLAG_RF, 0
%endif

; An instruction breakpoint is a fault. RF lets the instruction run once.
  call increment
  breakpoint 1, increment.second, 0
  xor ebx, ebx
  leads_to DB_, 0, jmp increment
  expect dword [SEEN_IP], increment.second
  expect ebx, 1
  expect_status 2
  push resumed
  push FLAG_RF | 2
  push cs
  push increment.second
  iretd
resumed:
  expect ebx, 2
  leads_to DB_, 0, jmp increment.second
  expect_status 2

; A data breakpoint is a trap, for any access that touches one of its bytes.
  mov [WATCHED], eax
  breakpoint 0, WATCHED, 0b1101
  mov eax, [WATCHED]
  mov [WATCHED + 4], eax
  mov [WATCHED - 4], eax
  traps DB_, mov byte [WATCHED + 3], 7
  expect byte [WATCHED + 3], 7
  expect_status 1
  traps DB_, inc dword [WATCHED - 3]
  expect_status 1
  breakpoint 3, WATCHED, 0b0011
  traps DB_, mov bl, [WATCHED]
  expect_status 8
  mov bl, [WATCHED + 1]
%ifndef QEMU
  mov edi, WATCHED - 8
  mov ecx, 100
  faults DB_, 0, rep stosb
  expect ecx, 91
  expect_status 8

; With CR4.DE a port can be watched, and DR4 is no longer DR6.
  db 0x0f, 0x21, 0xe0           ; mov eax, dr4
  expect eax, 0xffff0ff0
  set_bits cr4, CR4_DE
  faults UD, 0, db 0x0f, 0x21, 0xe0
  breakpoint 2, 0xe8, 0b0010
  traps DB_, in al, 0xe8
  expect_status 4
  clear_bits cr4, CR4_DE

; GD guards the debug registers until it has been hit.
  mov eax, 0x2000
  mov dr7, eax
  faults DB_, 0, mov eax, dr0
  expect_status 0x2000
%endif
  xor eax, eax
  mov dr7, eax
  mov [WATCHED], eax
  call increment

  dec dword [SCRATCH + 64]
  jnz round
  finish

increment:
  inc ebx
.second:
  inc ebx
  ret

end_of_guest
