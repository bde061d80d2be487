import { execFileSync } from "node:child_process";
import { truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { openVirtualBox } from "@vm/main/node";
import { onTestFinished } from "vitest";
import { appCommand, temporaryDirectory } from "../../../test/support/index.js";

export { TOOLS } from "../../headless/src/registered/test-support.js";

/** A boot sector that tells VMMDev, at PCI 00:08, that 40 MiB are free. It ignores the power button. */
const GUEST = String.raw`
  org 0x7c00
  mov dx, 0xcf8
  mov eax, 0x80004010
  out dx, eax
  mov dx, 0xcfc
  in eax, dx
  and al, 0xfc
  mov dx, ax
  mov eax, information
  out dx, eax
  mov eax, statistics
  out dx, eax
  cli
  hlt
  align 4
information: dd 32, 0x10001, 50, 0, 0, 0, 0x10004, 0
statistics: dd 100, 0x10001, 110, 0, 0, 0, 0, 0x100, 0, 0, 0, 0, 0, 0, 0, 4096, 0, 40 * 256
  times 510 - ($ - $$) db 0
  dw 0xaa55
`;

/** A settings folder with machines of 64 MiB that run that guest. `env` leads a command to it. */
export async function createMachines(settingsByName: Record<string, object>, folder = temporaryDirectory()) {
  const homeFolder = join(folder, ".config/VirtualBox");
  const headlessCommand = await appCommand("vm-headless");
  const vbox = openVirtualBox({ homeFolder, headlessCommand });
  writeFileSync(join(folder, "guest.asm"), GUEST);
  for (const [name, settings] of Object.entries(settingsByName)) {
    const image = join(folder, `${name}.img`);
    execFileSync("nasm", ["-o", image, "guest.asm"], { cwd: folder });
    truncateSync(image, 2 ** 22);
    const draft = vbox.createMachine({ name, baseFolder: folder });
    Object.assign(draft.settings, { memorySize: 64 }, settings);
    draft.addStorageController("IDE", "IDE");
    draft.attachDevice({ controller: "IDE", port: 0, device: 0 }, "HardDisk", await vbox.openMedium(image, "HardDisk"));
    await vbox.registerMachine(draft);
  }
  onTestFinished(() => {
    for (const { sessionName, sessionPid } of vbox.machines) if (sessionName) process.kill(sessionPid, "SIGKILL");
  });
  const states = () => Object.fromEntries(vbox.machines.map(({ name, state }) => [name, state]));
  return { vbox, folder, states, env: { VBOX_USER_HOME: homeFolder, VM_HEADLESS: headlessCommand[1] } };
}
