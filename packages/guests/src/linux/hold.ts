// How one booted guest serves many starts. With `parameter` on its command line, the guest prints `mark` at the end of
// its boot and waits for a line. The host saves it there, and each resumed copy gets a line of its own.
import { concatenate, encodeText } from "../bytes.js";

/** Holds the Linux guest after its boot, so that it can be saved and resumed many times. */
export const linuxGuestHold = {
  /** For the kernel's command line. */
  parameter: "vm_hold=1",
  /** The last thing that a held guest prints. */
  mark: "GUEST-HELD\r\n",
  /**
   * What to send to its serial port: the date that it is to have, and 32 or more bytes that no other copy gets.
   * @param sharesParameter - What {@link linuxGuestParameters} gives for the shares, if this copy has any.
   */
  release(dateMs: number, seed: Uint8Array, sharesParameter = ""): Uint8Array {
    const hex = Array.from(seed, (byte) => byte.toString(16).padStart(2, "0")).join("");
    return encodeText(`${Math.round(dateMs / 1000)} ${hex} ${sharesParameter}\n`);
  },
};

export const reseedPath = "/sbin/vm-reseed";

export const holdScript = `if [ -n "$vm_hold" ]; then
  unset vm_hold
  stty -echo
  echo ${linuxGuestHold.mark.trim()}
  read -r seconds seed shares
  vm_shares=\${shares#vm_shares=}
  echo "$seed" >/dev/urandom
  ${reseedPath} </dev/urandom
  date -s "@$seconds" >/dev/null
  stty echo
fi`;

/** Bytes written to /dev/urandom count only from the next reseeding, and BusyBox has no command that asks for one. */
const RESEED_CODE = [
  [0x31, 0xdb], // xor ebx, ebx      Standard input.
  [0xb9, 0x07, 0x52, 0, 0], // mov ecx, 0x5207   RNDRESEEDCRNG.
  [0xb8, 54, 0, 0, 0], // mov eax, 54       ioctl.
  [0xcd, 0x80], // int 0x80
  [0x89, 0xc3], // mov ebx, eax
  [0xb8, 1, 0, 0, 0], // mov eax, 1        exit.
  [0xcd, 0x80], // int 0x80
].flat();

/** An i386 ELF file of one segment, which both guests run. */
export function reseedProgram(): Uint8Array {
  const [address, headerBytes, segmentHeaderBytes] = [0x0804_8000, 52, 32];
  const codeOffset = headerBytes + segmentHeaderBytes;
  const size = codeOffset + RESEED_CODE.length;
  const halves = (low: number, high: number): number => low | (high << 16);
  const words = [
    ...[0x464c_457f, 0x01_01_01, 0, 0], // The magic number; 32 bits, little-endian, version 1.
    ...[halves(2, 3), 1, address + codeOffset, headerBytes, 0, 0], // An executable for i386; its entry; its tables.
    ...[halves(headerBytes, segmentHeaderBytes), 1, 0], // One segment and no sections.
    ...[1, 0, address, address, size, size, 5, 0x1000], // Load the whole file, to be read and executed.
  ];
  const bytes = words.flatMap((word) => [word, word >>> 8, word >>> 16, word >>> 24]);
  return concatenate([Uint8Array.from(bytes), Uint8Array.from(RESEED_CODE)]);
}
