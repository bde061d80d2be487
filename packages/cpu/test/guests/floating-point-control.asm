%include "guest.mac"
  enter_protected_mode

; Each round is the same, so that the later ones run translated.
  mov ebp, 6
round:
  set_bits cr0, CR0_NE
  fninit

; SSE needs CR4.OSFXSR. MMX, and the instructions that use no XMM register, do not.
  clear_bits cr4, CR4_OSFXSR | CR4_OSXMMEXCPT
  faults UD, 0, xorps xmm0, xmm0
  faults UD, 0, ldmxcsr [SCRATCH]
  pxor mm0, mm0
  emms
  sfence
  movnti [SCRATCH], eax
  set_bits cr4, CR4_OSFXSR

; CR0.TS and CR0.EM. Intel SDM vol. 3A, tables 2-2 and 13-1.
  xorps xmm0, xmm0
  set_bits cr0, CR0_TS
  faults NM, 0, xorps xmm0, xmm0
  faults NM, 0, pxor mm0, mm0
  faults NM, 0, fld1
  faults NM, 0, fninit
  faults NM, 0, fxsave [FREE]
  fwait
  crc32 eax, ebx
  set_bits cr0, CR0_MP
  faults NM, 0, fwait
  clts
  set_bits cr0, CR0_EM
  faults NM, 0, fld1
  faults UD, 0, pxor mm0, mm0
  faults UD, 0, xorps xmm0, xmm0
  clear_bits cr0, CR0_EM | CR0_MP
  faults GP, 0, fxsave [FREE + 8]

; An unmasked x87 exception is raised by the next instruction that waits.
  mov word [SCRATCH], 0x37b
  fldcw [SCRATCH]
  fld1
  fldz
  fdivp
  fnstsw ax
  expect_bits eax, 0x8084, 0x8084
  faults MF, 0, fwait
%ifndef QEMU
  faults MF, 0, fld1
  faults MF, 0, pxor mm0, mm0
%endif
  fnclex
  fwait

%ifndef QEMU
; An unmasked SSE exception is #UD until CR4.OSXMMEXCPT is set.
  mov dword [SCRATCH], 0x1f00
  ldmxcsr [SCRATCH]
  faults UD, 0, divps xmm0, xmm0
  set_bits cr4, CR4_OSXMMEXCPT
  faults XM, 0, divps xmm0, xmm0
  mov dword [SCRATCH], 1 << 16
  faults GP, 0, ldmxcsr [SCRATCH]
%endif

  dec ebp
  jnz round
  finish

end_of_guest
