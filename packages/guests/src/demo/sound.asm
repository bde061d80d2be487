; Notes on the AC'97 card. It plays a ring of 32 buffers, and a note is added to the ring just ahead of it.

AC97_CARD equ 0x2415_8086
MIXER_MASTER_VOLUME equ 0x02
MIXER_PCM_VOLUME equ 0x18
OUT_BUFFER_LIST equ 0x10
OUT_CURRENT_BUFFER equ 0x14
OUT_LAST_BUFFER equ 0x15
OUT_STATUS equ 0x16
OUT_SAMPLES_LEFT equ 0x18
OUT_CONTROL equ 0x1b
STATUS_HALTED equ 0x01
CONTROL_RUN equ 0x01
CONTROL_RESET equ 0x02
BUFFER_COUNT equ 32
BUFFER_FRAMES equ 4096 ; Of two 16-bit samples, at 48 kHz
RING_FRAMES equ BUFFER_COUNT * BUFFER_FRAMES
NOTE_FRAMES equ 14 * BUFFER_FRAMES
LEAD_FRAMES equ 1024 ; Time to write a note's start before the card gets there

; card_port REGISTER: makes dx the port of that register.
%macro card_port 1
  mov edx, [sound_ports]
  add edx, %1
%endmacro

open_sound:
  mov esi, AC97_CARD
  call open_card
  jz .done
  mov [sound_ports], edi
  lea edx, [rsi + MIXER_MASTER_VOLUME]
  xor eax, eax ; Unmuted, at 0 dB
  out dx, ax
  lea edx, [rsi + MIXER_PCM_VOLUME]
  mov ax, 0x0808 ; The same
  out dx, ax

  mov edi, buffer_list
  mov eax, ring
.describe:
  stosd
  mov dword [rdi], 2 * BUFFER_FRAMES
  add edi, 4
  add eax, 4 * BUFFER_FRAMES
  cmp eax, ring + 4 * RING_FRAMES
  jb .describe
.done:
  ret

; Sets ZF unless a note sounds. Stops a card that has played all, so that the machine can sleep.
is_sounding:
  cmp dword [sound_ports], 0
  je .done
  card_port OUT_STATUS
  in al, dx
  not al
  test al, STATUS_HALTED
  jnz .done
  card_port OUT_CONTROL
  xor eax, eax
  out dx, al
.done:
  ret

; Plays the note edi semitones above middle C, after esi frames, which may be up to a second's.
play_note:
  cmp dword [sound_ports], 0
  je .done
  push rdi
  call find_playing_frame
  lea esi, [rsi + rax + LEAD_FRAMES]
  call make_room
  pop rdi
  call add_note
  card_port OUT_CONTROL
  mov al, CONTROL_RUN
  out dx, al
.done:
  ret

; Returns in eax the frame that the card plays, counted as `queued_frames` is. Rewinds a silent card. Keeps rsi.
find_playing_frame:
  call is_sounding
  jz .rewind
  card_port OUT_CURRENT_BUFFER
  in al, dx
  movzx ecx, al
  inc ecx
  imul ecx, BUFFER_FRAMES
  card_port OUT_SAMPLES_LEFT
  in ax, dx
  movzx eax, ax
  shr eax, 1
  sub eax, ecx
  add eax, [queued_frames]
  and eax, RING_FRAMES - 1 ; The frames still to play
  neg eax
  add eax, [queued_frames]
  ret
.rewind:
  card_port OUT_CONTROL
  mov al, CONTROL_RESET
  out dx, al
  card_port OUT_BUFFER_LIST
  mov eax, buffer_list
  out dx, eax
  xor eax, eax
  mov [queued_frames], eax
  ret

; Queues silent buffers until a note that starts at frame esi fits. Keeps rsi.
make_room:
  mov edi, [queued_frames]
  lea eax, [rsi + NOTE_FRAMES]
  cmp edi, eax
  jae .announce
  and edi, RING_FRAMES - 1
  lea edi, [ring + 4 * rdi]
  mov ecx, BUFFER_FRAMES
  xor eax, eax
  rep stosd
  add dword [queued_frames], BUFFER_FRAMES
  jmp make_room
.announce:
  lea eax, [rdi - 1]
  shr eax, ilog2e(BUFFER_FRAMES)
  and eax, BUFFER_COUNT - 1
  card_port OUT_LAST_BUFFER
  out dx, al
  ret

; Adds note edi to the ring from frame esi on. A point turns and shrinks: its height is the tone, and the height of its
; square is the octave above, which fades twice as fast.
add_note:
  fld qword [middle_c_turn]
.raise:
  dec edi
  js .turn
  fmul qword [semitone]
  jmp .raise
.turn:
  fsincos
  fmul qword [fade]
  fstp qword [note_turn]
  fmul qword [fade]
  fstp qword [note_turn + 8]

  movsd xmm0, [first_radius] ; x
  xorpd xmm1, xmm1 ; y
  mov ecx, NOTE_FRAMES
.frame:
  movapd xmm2, xmm0
  addsd xmm2, [first_radius]
  mulsd xmm2, xmm1 ; y + x * y
  mulsd xmm2, [loudness]
  cvttpd2dq xmm2, xmm2
  pshuflw xmm2, xmm2, 0 ; Left and right
  and esi, RING_FRAMES - 1
  movd xmm3, [ring + 4 * rsi]
  paddsw xmm3, xmm2
  movd [ring + 4 * rsi], xmm3
  inc esi

  movapd xmm2, xmm0
  movapd xmm3, xmm1
  mulsd xmm0, [note_turn]
  mulsd xmm1, [note_turn]
  mulsd xmm2, [note_turn + 8]
  mulsd xmm3, [note_turn + 8]
  subsd xmm0, xmm3
  addsd xmm1, xmm2
  dec ecx
  jnz .frame
  ret

section .rodata
align 8, db 0
middle_c_turn: dq 0.03424670668 ; Radians a frame, for 261.63 Hz
semitone: dq 1.0594630943592953
fade: dq 0.99991
first_radius: dq 1.0
loudness: dq 7000.0

section .bss
alignb 8
note_turn: resq 2 ; Its cosine and sine, times `fade`
sound_ports: resd 1 ; 0 without a card
queued_frames: resd 1 ; Since the card last started
buffer_list: resq BUFFER_COUNT
ring: resd RING_FRAMES

section .text
