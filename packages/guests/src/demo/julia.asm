; A Julia set: z = z * z + c, for four pixels at a time. Its constant c lies on a circle, at `julia_angle`.

JULIA_HEIGHT equ 360
JULIA_ITERATIONS equ 64
SHADES_PER_ITERATION equ 8
SHADES_PER_STOP equ 64
SHADE_COUNT equ JULIA_ITERATIONS * SHADES_PER_ITERATION

%macro four 1
  times 4 dd %1
%endmacro

; The bits of a float, read as a whole number, are nearly its logarithm.
%macro rough_log2 1
  cvtdq2ps %1, %1
  mulps %1, [exponent_unit]
  subps %1, [exponent_bias]
%endmacro

; Fills `palette` with a gradient through `colour_stops`.
mix_palette:
  pxor xmm7, xmm7
  xor ecx, ecx
.shade:
  mov eax, ecx
  shr eax, ilog2e(SHADES_PER_STOP)
  movq xmm0, [colour_stops + 4 * rax]
  punpcklbw xmm0, xmm7 ; This stop in the low half, and the next in the high one
  movhlps xmm1, xmm0
  psubw xmm1, xmm0
  mov eax, ecx
  and eax, SHADES_PER_STOP - 1
  movd xmm2, eax
  pshuflw xmm2, xmm2, 0
  pmullw xmm1, xmm2
  psraw xmm1, ilog2e(SHADES_PER_STOP)
  paddw xmm0, xmm1
  packuswb xmm0, xmm0
  movd [palette + 4 * rcx], xmm0
  inc ecx
  cmp ecx, SHADE_COUNT
  jb .shade
  ret

; Moves c to `julia_angle`.
aim_julia:
  fld dword [julia_angle]
  fsincos
%assign part 0
%rep 2
  fmul dword [julia_radius]
  fstp dword [julia_constant + part]
  movss xmm0, [julia_constant + part]
  shufps xmm0, xmm0, 0
  movaps [julia_constant + part], xmm0
  %assign part part + 16
%endrep
  ret

; Draws row edi of the upper half, and its twin: the set looks the same after half a turn.
draw_julia_row:
  lea eax, [rdi - JULIA_HEIGHT / 2]
  cvtsi2ss xmm9, eax
  shufps xmm9, xmm9, 0
  addps xmm9, [half]
  mulps xmm9, [pixel_size]
  movaps xmm8, [first_columns]
  imul edi, ROW_BYTES
  mov esi, JULIA_HEIGHT * ROW_BYTES
  sub esi, edi
  add edi, [frame_buffer]
  add esi, [frame_buffer]
  mov r8d, SCREEN_WIDTH / 4

.pixels:
  movaps xmm0, xmm8
  mulps xmm0, [pixel_size] ; Real parts
  movaps xmm1, xmm9 ; Imaginary parts
  pxor xmm5, xmm5 ; The counts of iterations
  movaps xmm6, [escape_bound] ; The largest squared lengths before the escape
  pcmpeqd xmm7, xmm7 ; The pixels that have not escaped
  mov ecx, JULIA_ITERATIONS
.iterate:
  movaps xmm2, xmm1
  mulps xmm2, xmm2
  mulps xmm1, xmm0
  mulps xmm0, xmm0
  movaps xmm3, xmm0
  addps xmm3, xmm2
  maxps xmm6, xmm3
  cmpltps xmm3, [escape_bound]
  andps xmm7, xmm3
  movmskps eax, xmm7
  test eax, eax
  jz .shade
  psubd xmm5, xmm7
  subps xmm0, xmm2
  addps xmm1, xmm1
  addps xmm0, [julia_constant]
  addps xmm1, [julia_constant + 16]
  andps xmm0, xmm7 ; Those that escaped must not overflow.
  andps xmm1, xmm7
  dec ecx
  jnz .iterate

.shade:
  ; How far a point overshot gives its count a fraction, so that no bands show.
  rough_log2 xmm6
  rough_log2 xmm6
  cvtdq2ps xmm5, xmm5
  subps xmm5, xmm6
  addps xmm5, [least_overshoot]
  mulps xmm5, [shades_per_iteration]
  maxps xmm5, [half]
  minps xmm5, [last_palette_shade]
  cvttps2dq xmm5, xmm5
%rep 4
  movd eax, xmm5
  psrldq xmm5, 4
  mov eax, [palette + 4 * rax]
  stosd
  sub esi, 4
  mov [rsi], eax
%endrep
  addps xmm8, [column_step]
  dec r8d
  jnz .pixels
  ret

section .rodata
align 16, db 0
first_columns: dd -399.5, -398.5, -397.5, -396.5
column_step: four 4.0
half: four 0.5
pixel_size: four 0.0058
escape_bound: four 256.0
least_overshoot: four 1.0
exponent_unit: four 0x1p-23
exponent_bias: four 127.0
shades_per_iteration: four 8.0
last_palette_shade: four 511.0
julia_radius: dd 0.7885
colour_stops: dd 0x000000, 0x1b2f6b, 0x1f8fb5, 0x8fe3d4, 0xfff3c9, 0xffb347, 0xf0643c, 0xa12a63, 0x2a1240

section .bss
alignb 16
julia_constant: resd 8 ; Four times the real part, then the imaginary one
julia_angle: resd 1
palette: resd SHADE_COUNT

section .text
