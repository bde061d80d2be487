; The piano: each key of two rows of the keyboard plays a note, and turns the Julia set towards a shape of its own.

KEYBOARD_DATA equ 0x60
KEYBOARD_STATUS equ 0x64
KEYBOARD_IRQ equ 1
WRITE_KEYBOARD_MODE equ 0x60
SET_1_WITH_INTERRUPT equ 0x65 ; And no mouse
KEY_RELEASED equ 0x80
SPACE_BAR equ 0x39
CHORD_GAP_FRAMES equ 7000
GLIDE_STEPS equ 24

PIANO_LEFT equ 120
PIANO_TOP equ JULIA_HEIGHT + 32
WHITE_PITCH equ 56
PANEL_COLOUR equ 0x000000
HINT_COLOUR equ 0x9fb0d0
HELD_COLOUR equ 0xffb347

struc key
  .scan_code: resb 1
  .note: resb 1
  .label: resb 2
  .left: resd 1
  .place: resd 1
  .label_place: resd 1
  .width: resd 1
  .height: resd 1
  .colour: resd 1
  .label_colour: resd 1
endstruc

%macro piano_key 8 ; Label, scan code, note, left, width, height, colour, the label's colour
  db %2, %3, %1, 0
  dd %4, place(%4, PIANO_TOP), place(%4 + (%5 - GLYPH_WIDTH) / 2, PIANO_TOP + %6 - 22), %5, %6, %7, %8
%endmacro

%macro white 4 ; Label, scan code, note, position
  piano_key %1, %2, %3, PIANO_LEFT + %4 * WHITE_PITCH + 1, WHITE_PITCH - 2, 96, 0xeef1f8, PANEL_COLOUR
%endmacro

%macro black 4
  piano_key %1, %2, %3, PIANO_LEFT + %4 * WHITE_PITCH - 17, 34, 56, 0x222a45, 0xeef1f8
%endmacro

open_piano:
  cmp dword [frame_buffer], 0
  jne play_chord
  call open_screen
  jnz .open
  print `This machine has no standard VGA to draw the piano on.\n`
  ret
.open:
  print `The piano is on the screen. The keys from A to ; play it.\n`
  call open_sound
  cmp dword [sound_ports], 0
  jne .draw
  print `It is silent, because this machine has no AC'97 sound card.\n`
.draw:
  outb KEYBOARD_STATUS, WRITE_KEYBOARD_MODE
  outb KEYBOARD_DATA, SET_1_WITH_INTERRUPT
  mov ecx, KEYBOARD_IRQ
  call allow_interrupt
  call open_tablet

  mov edi, place(0, JULIA_HEIGHT)
  mov esi, SCREEN_WIDTH
  mov edx, SCREEN_HEIGHT - JULIA_HEIGHT
  mov eax, PANEL_COLOUR
  call fill_box
  mov edi, place((SCREEN_WIDTH - GLYPH_WIDTH * HINT_LENGTH) / 2, JULIA_HEIGHT + 8)
  mov esi, hint
  mov eax, HINT_COLOUR
  call draw_text
  call draw_keys
  call mix_palette
  mov dword [julia_angle], __?float32?__(2.0)
  ; Falls through.

; The lowest note sounds first. It is struck last, so that its shape is the goal.
play_chord:
%assign index 3
%rep 4
  movzx edi, byte [chord + index]
  mov esi, index * CHORD_GAP_FRAMES
  call strike
  %assign index index - 1
%endrep
  ret

; Plays note edi after esi frames, and makes its shape the goal.
strike:
  cvtsi2ss xmm0, edi
  mulss xmm0, [angle_per_note]
  addss xmm0, [middle_c_angle]
  movss [goal_angle], xmm0
  mov byte [steps_left], GLIDE_STEPS
  jmp play_note

draw_keys:
  push rbx
  mov ebx, keys
.key:
  movzx ecx, byte [rbx + key.scan_code]
  mov eax, [rbx + key.colour]
  mov r10d, [rbx + key.label_colour]
  cmp byte [held_keys + rcx], 0
  je .draw
  mov eax, HELD_COLOUR
  mov r10d, PANEL_COLOUR
.draw:
  mov edi, [rbx + key.place]
  mov esi, [rbx + key.width]
  mov edx, [rbx + key.height]
  call fill_box
  mov edi, [rbx + key.label_place]
  lea esi, [rbx + key.label]
  mov eax, r10d
  call draw_text
  add ebx, key_size
  cmp ebx, keys_end
  jb .key
  pop rbx
  ret

; Answers all that the keyboard and the tablet have.
read_input:
  in al, KEYBOARD_STATUS
  test al, DATA_READY
  jz .tablet
  in al, KEYBOARD_DATA
  mov ecx, eax
  and ecx, KEY_RELEASED - 1
  test al, KEY_RELEASED
  setz al
  call set_key
  jmp read_input
.tablet:
  call read_tablet
  jz .done
  test al, al
  jz .set
  call find_pointed_key
.set:
  movzx ecx, byte [pointed_key]
  call set_key
  jmp .tablet
.done:
  ret

; Sets `pointed_key` to the scan code of the key under the pointer. Beside the keys, that is the space bar. Keeps al.
find_pointed_key:
  mov byte [pointed_key], SPACE_BAR
  mov esi, keys
.key:
  mov ecx, [pointer_x]
  sub ecx, [rsi + key.left]
  cmp ecx, [rsi + key.width]
  jae .next
  mov ecx, [pointer_y]
  sub ecx, PIANO_TOP
  cmp ecx, [rsi + key.height]
  jae .next
  mov cl, [rsi + key.scan_code]
  mov [pointed_key], cl
.next:
  add esi, key_size
  cmp esi, keys_end
  jb .key
  ret

; Presses the key with the scan code ecx if al is 1, and releases it if al is 0. A held key's repeats are passed over.
set_key:
  cmp [held_keys + rcx], al
  je .done
  mov [held_keys + rcx], al
  test al, al
  jz draw_keys
  call press_key
  jmp draw_keys
.done:
  ret

; Plays what the key with the scan code cl stands for.
press_key:
  cmp cl, SPACE_BAR
  je play_chord
  mov eax, keys
.next:
  movzx edi, byte [rax + key.note]
  xor esi, esi
  cmp [rax + key.scan_code], cl
  je strike
  add eax, key_size
  cmp eax, keys_end
  jb .next
  ret

; Draws the set a step nearer to the goal. It looks for input after each row.
glide:
  dec byte [steps_left]
  movss xmm0, [goal_angle]
  subss xmm0, [julia_angle]
  mulss xmm0, [glide_share]
  addss xmm0, [julia_angle]
  movss [julia_angle], xmm0
  call aim_julia
  push rbx
  xor ebx, ebx
.row:
  mov edi, ebx
  call draw_julia_row
  call read_input
  inc ebx
  cmp ebx, JULIA_HEIGHT / 2
  jb .row
  pop rbx
  ret

; Does what the piano has to do now. Sets ZF if the processor may halt until an interrupt.
tend_piano:
  cmp dword [frame_buffer], 0
  je .done
  call read_input
  cmp byte [steps_left], 0
  je is_sounding
  call glide
  or eax, 1
.done:
  ret

section .rodata
align 4, db 0
middle_c_angle: dd 2.95
angle_per_note: dd -0.0825
glide_share: dd 0.2
keys: ; The black keys lie on top.
  white "A", 0x1e, 0, 0
  white "S", 0x1f, 2, 1
  white "D", 0x20, 4, 2
  white "F", 0x21, 5, 3
  white "G", 0x22, 7, 4
  white "H", 0x23, 9, 5
  white "J", 0x24, 11, 6
  white "K", 0x25, 12, 7
  white "L", 0x26, 14, 8
  white ";", 0x27, 16, 9
  black "W", 0x11, 1, 1
  black "E", 0x12, 3, 2
  black "T", 0x14, 6, 4
  black "Y", 0x15, 8, 5
  black "U", 0x16, 10, 6
  black "O", 0x18, 13, 8
  black "P", 0x19, 15, 9
keys_end:
chord: db 0, 4, 7, 12
hint: db "Play these keys, or click them. Space plays a chord.", 0
HINT_LENGTH equ $ - hint - 1

section .bss
alignb 4
goal_angle: resd 1
steps_left: resb 1
pointed_key: resb 1
held_keys: resb KEY_RELEASED

section .text
