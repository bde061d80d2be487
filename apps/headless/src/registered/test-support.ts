import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync, truncateSync, writeFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import type { Machine, MutableMachine, Session } from "@vm/main";
import { openVirtualBox } from "@vm/main/node";
import { onTestFinished } from "vitest";
import { appCommand, temporaryDirectory } from "../../../../test/support/index.js";

/**
 * A boot sector that obeys COM1: `wX` puts X in RAM and in sector 1, `r` tells both, `c` tells the first byte of the
 * CD's sector 16, `2X` writes X to COM2, and `o` switches the machine off. Each answer ends with a dot.
 */
const GUEST = String.raw`
  org 0x7c00
  xor ax, ax
  mov ds, ax
  mov es, ax
next:
  call get
  cmp al, 'w'
  je write
  cmp al, 'r'
  je read
  cmp al, 'c'
  je disc
  cmp al, '2'
  je second
  cmp al, 'o'
  jne next
  mov dx, 0x604
  mov ax, 0x2000
  out dx, ax
  mov dx, 0xb004
  out dx, ax
  hlt
write:
  call get
  mov [memory], al
  mov [0x8000], al
  mov ax, 0x0301
  call sector
  jmp done
read:
  mov al, [memory]
  call put
  mov ax, 0x0201
  call sector
  jmp tell
disc:
  mov di, 3
.again:
  mov word [packet + 2], 1
  mov byte [0x8000], '-'
  mov ah, 0x42
  mov dl, 0xe0
  mov si, packet
  int 0x13
  jnc tell
  dec di
  jnz .again
tell:
  mov al, [0x8000]
  call put
  jmp done
second:
  call get
  mov dx, 0x2f8
  out dx, al
done:
  mov al, '.'
  call put
  jmp next
sector:
  mov bx, 0x8000
  mov cx, 2
  mov dx, 0x80
  int 0x13
  ret
get:
  mov dx, 0x3fd
  in al, dx
  in al, dx
  test al, 1
  jnz .ready
  sti
  hlt
  jmp get
.ready:
  mov dx, 0x3f8
  in al, dx
  ret
put:
  mov dx, 0x3f8
  out dx, al
  ret
memory: db '-'
packet: dw 16, 1, 0x8000, 0
  dq 16
  times 510 - ($ - $$) db 0
  dw 0xaa55
  db '-'
`;

export const TOOLS = { nasm: "nasm", "/usr/share/seabios/bios-256k.bin": "seabios" };
export const HARD_DISK = { controller: "IDE", port: 0, device: 0 };
export const CD_DRIVE = { controller: "IDE", port: 1, device: 0 };

/** A registered machine with that guest on a VDI, in a settings folder of its own. */
export async function createTestMachine(configure: (machine: MutableMachine, folder: string) => unknown = () => {}) {
  const folder = temporaryDirectory();
  const vbox = openVirtualBox({ homeFolder: join(folder, "home"), headlessCommand: await appCommand("vm-headless") });
  writeFileSync(join(folder, "guest.asm"), GUEST);
  execFileSync("nasm", ["-o", "guest.img", "guest.asm"], { cwd: folder });
  truncateSync(join(folder, "guest.img"), 2 ** 22);
  const raw = await vbox.openMedium(join(folder, "guest.img"), "HardDisk");
  const draft = vbox.createMachine({ name: 'the "guest" <&> 仮想', baseFolder: folder });
  draft.settings.memorySize = 16;
  const serialPath = join(folder, "com1");
  Object.assign(draft.settings.serialPorts[0], { enabled: true, hostMode: "HostPipe", server: true, path: serialPath });
  draft.addStorageController("IDE", "IDE");
  draft.attachDevice(HARD_DISK, "HardDisk", await raw.cloneTo({ location: join(folder, "guest.vdi") }));
  draft.attachDevice(CD_DRIVE, "DVD");
  await configure(draft, folder);
  const machine = await vbox.registerMachine(draft);
  onTestFinished(() => {
    for (const { sessionName, sessionPid } of vbox.machines) if (sessionName) process.kill(sessionPid, "SIGKILL");
  });
  return { vbox, machine, folder, ask: (command: string) => ask({ path: serialPath }, command) };
}

export async function ask(place: { path: string } | { host: string; port: number }, command: string): Promise<string> {
  const socket = connect(place).setEncoding("latin1");
  await once(socket, "connect");
  socket.write(command);
  let answer = "";
  for await (const text of socket) if ((answer += text).endsWith(".")) break;
  return answer.slice(0, -1);
}

export async function inSession<Result>(machine: Machine, work: (session: Session) => PromiseLike<Result> | Result) {
  const session = await machine.lockMachine("Shared");
  try {
    return await work(session);
  } finally {
    await session.unlockMachine();
  }
}

export function change(machine: Machine, edit: (machine: MutableMachine) => unknown): Promise<void> {
  return inSession(machine, async ({ machine: mutable }) => {
    await edit(mutable);
    await mutable.saveSettings();
  });
}

export const powerDown = (machine: Machine) => inSession(machine, ({ console }) => console!.powerDown());
export const logOf = (machine: Machine) => readFileSync(join(machine.logFolder, "VBox.log"), "utf8");
