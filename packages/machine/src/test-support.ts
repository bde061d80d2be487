import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { temporaryDirectory } from "../../../test/support/index.js";
import { createMachine } from "./index.js";
import { createNodeHost } from "./node/index.js";

const PRELUDE = String.raw`
bits 32
org 0x100000
header: dd 0x1badb002, 0x10000, -(0x1badb002 + 0x10000), header, header, 0, 0, start

%macro outb 2
  mov al, %2
  mov dx, %1
  out dx, al
%endmacro
%macro inb 1
  mov dx, %1
  xor eax, eax
  in al, dx
%endmacro
%macro print 1
  outb 0x3f8, %1
%endmacro
%macro exit 1
  outb 0xf4, %1
%endmacro
%macro power_off 0
  mov dx, 0x604
  mov ax, 0x2000
  out dx, ax
%endmacro
; Sends a vector to a label.
%macro handle 2
  mov eax, %2
  mov [idt + 8 * %1], ax
  mov [idt + 8 * %1 + 2], cs
  mov ax, 0x8e00
  mov [idt + 8 * %1 + 4], eax
  lidt [idtr]
%endmacro
APIC equ 0xfee00000
idt equ 0x180000
idtr: dw 0x7ff
  dd idt

; Prints EAX and a space.
hex: pusha
  mov ebx, eax
  mov ecx, 8
.digit: rol ebx, 4
  mov eax, ebx
  and eax, 15
  print [.digits + eax]
  loop .digit
  print ' '
  popa
  ret
.digits: db "0123456789abcdef"

start: mov esp, 0x190000
`;

/** A Multiboot kernel from 32-bit NASM source. @returns Its path. */
export function assembleKernel(source) {
  const directory = temporaryDirectory();
  writeFileSync(join(directory, "kernel.asm"), `${PRELUDE}${source}\nforever: hlt\njmp forever\n`);
  execFileSync("nasm", ["-o", "kernel", "kernel.asm"], { cwd: directory });
  return join(directory, "kernel");
}

/** A machine whose output and reports are kept. */
export async function testMachine(config, hostOverrides = {}) {
  const reports = [];
  const host = createNodeHost({ report: (line) => reports.push(line), ...hostOverrides });
  const machine = await createMachine({ memory: 32, clock: "virtual", debugExit: true, ...config }, host);
  const result = { machine, reports, output: "" };
  machine.serial.onOutput((bytes) => (result.output += Buffer.from(bytes).toString("latin1")));
  return result;
}

/** Copies the serial port's input to its output until a byte of 0xFF, then powers off. */
export const ECHO = `
echo: inb 0x3fd
  test al, 1
  jz echo
  inb 0x3f8
  out dx, al
  cmp al, 0xff
  jne echo
  power_off`;
