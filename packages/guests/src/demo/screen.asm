; The frame buffer of the standard VGA, with boxes and text.

VGA_CARD equ 0x1111_1234
VGA_SEQUENCER equ 0x3c4
VGA_GRAPHICS equ 0x3ce
VGA_WINDOW equ 0xa0000
VBE_INDEX equ 0x1ce
VBE_DATA equ 0x1cf
SCREEN_WIDTH equ 800
SCREEN_HEIGHT equ 500
ROW_BYTES equ 4 * SCREEN_WIDTH
GLYPH_WIDTH equ 8
GLYPH_HEIGHT equ 16
GLYPH_STRIDE equ 32
FONT_BYTES equ 128 * GLYPH_STRIDE

; A place on the screen is the offset of its pixel.
%define place(x, y) ((y) * ROW_BYTES + 4 * (x))

%macro outw 2
  mov dx, %1
  mov ax, %2
  out dx, ax
%endmacro

%macro set_vbe 2
  outw VBE_INDEX, %1
  outw VBE_DATA, %2
%endmacro

; Leaves text mode, and keeps its font. Sets ZF if there is no card.
open_screen:
  mov esi, VGA_CARD
  call open_card
  mov [frame_buffer], esi
  jz .done

  outw VGA_SEQUENCER, 0x0604 ; Plain addressing
  outw VGA_GRAPHICS, 0x0204 ; Read plane 2, which holds the font
  outw VGA_GRAPHICS, 0x0005
  outw VGA_GRAPHICS, 0x0406 ; At VGA_WINDOW
  mov esi, VGA_WINDOW
  mov edi, font
  mov ecx, FONT_BYTES
  rep movsb

  set_vbe 1, SCREEN_WIDTH
  set_vbe 2, SCREEN_HEIGHT
  set_vbe 3, 32 ; Bits of a pixel
  set_vbe 4, 0x41 ; Enabled, with a linear frame buffer
.done:
  ret

; Fills esi by edx pixels at the place edi with the colour eax.
fill_box:
  add edi, [frame_buffer]
.row:
  push rdi
  mov ecx, esi
  rep stosd
  pop rdi
  add edi, ROW_BYTES
  dec edx
  jnz .row
  ret

; Draws the string at rsi, up to a NUL, at the place edi in the colour eax.
draw_text:
  add edi, [frame_buffer]
.character:
  movzx r8d, byte [rsi]
  imul r8d, GLYPH_STRIDE
  test r8d, r8d
  jz .done
  xor ecx, ecx
.row:
  mov r9b, [font + r8 + rcx]
  imul edx, ecx, ROW_BYTES
.dot:
  shl r9b, 1
  jnc .blank
  mov [rdi + rdx], eax
.blank:
  lea edx, [rdx + 4]
  jnz .dot
  inc ecx
  cmp ecx, GLYPH_HEIGHT
  jb .row
  inc esi
  add edi, place(GLYPH_WIDTH, 0)
  jmp .character
.done:
  ret

section .bss
alignb 4
frame_buffer: resd 1 ; 0 until the screen is open
font: resb FONT_BYTES

section .text
