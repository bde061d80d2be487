import { demoImageBase64 } from "./image.js";

/**
 * A Multiboot ELF that enters long mode, greets on the first serial port and answers typed lines: `help`, `cpu`,
 * `primes`, `fractal`, `tour`, `piano` and `exit`. It powers off through ACPI after `tour`, `exit` or Ctrl-D (byte 4).
 * The piano draws on the screen and plays the keyboard's keys on an AC'97 card. The command line `piano` opens it at once.
 */
export function demoGuest(): Uint8Array {
  return Uint8Array.from(atob(demoImageBase64), (character) => character.charCodeAt(0));
}
