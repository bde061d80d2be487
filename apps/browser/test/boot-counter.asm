; A boot sector that counts its boots in the first byte of its disk's last sector, and says the count on COM1.
org 0x7c00
  xor ax, ax
  mov ds, ax
  mov ah, 0x48 ; The drive's parameters
  mov si, parameters
  int 0x13
  mov eax, [parameters + 16]
  dec eax
  mov [sector], eax
  mov si, request
  mov ah, 0x42 ; Read
  int 0x13
  inc byte [0x8000]
  mov ax, 0x4300 ; Write
  int 0x13
  mov al, [0x8000]
  add [count], al
  mov si, message
  mov cx, request - message
  mov dx, 0x3f8
  rep outsb
halt:
  hlt
  jmp halt

message: db "Boot number "
count: db "0", 13, 10
request: dw 16, 1, 0x8000, 0
sector: dq 0
parameters: dw 26
  times 510 - ($ - $$) db 0
  dw 0xaa55
