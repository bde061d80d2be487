import { existsSync, readFileSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { hasClients, startDesktop } from "../../../../packages/vrdp/src/testing/desktop.js";
import { runProcess, startProcess } from "../../../../test/support/index.js";
import { manageOnPath } from "../testing/manage.js";
import { hasSshGuest, sshGuestIso } from "../testing/ssh-guest.js";

const PATIENCE = { timeout: 600_000, interval: 2000 };

/** The steps of VirtualBox's manual for a headless server. */
const STEPS = `
VBoxManage createvm --name "Windows XP" --ostype WindowsXP --register
VBoxManage list ostypes
VBoxManage modifyvm "Windows XP" --memory 256 --acpi on --boot1 dvd --nic1 nat
VBoxManage createhd --filename "WinXP.vdi" --size 10000
VBoxManage storagectl "Windows XP" --name "IDE Controller" --add ide --controller PIIX4
VBoxManage storageattach "Windows XP" --storagectl "IDE Controller" --port 0 --device 0 --type hdd --medium "WinXP.vdi"
VBoxManage storageattach "Windows XP" --storagectl "IDE Controller" --port 0 --device 1 --type dvddrive --medium "$1"
VBoxManage modifyvm "Windows XP" --vrde on
`;

/** The share of a picture that is not black. */
const inkOf = ({ bytes }) => bytes.filter((byte, index) => index % 4 === 0 && byte > 0).length / (bytes.length / 4);

const canRun = hasClients() && (await hasSshGuest());

test.skipIf(!canRun)("a new machine boots an ISO, and xfreerdp shows it", { timeout: 1_200_000 }, async () => {
  const { ok, info, path, options, stopAll } = await manageOnPath();
  const desktop = await startDesktop();
  onTestFinished(async () => void (await Promise.all([desktop.stop(), stopAll()])));
  const steps = await runProcess("sh", ["-ec", STEPS, "sh", await sshGuestIso()], options);
  expect(steps.status, steps.stderr).toBe(0);
  const vm = "Windows XP";
  await ok("modifyvm", vm, "--uart1", "0x3f8", "4", "--uartmode1", "file", "serial.log");

  const headless = startProcess("VBoxHeadless", ["--startvm", vm], options);
  const serial = () => (existsSync(path("serial.log")) ? readFileSync(path("serial.log"), "utf8") : headless.stderr);
  await expect.poll(serial, PATIENCE).toContain("SSH-READY");
  expect(await info(vm)).toMatchObject({ VMState: "running", vrdeport: "3389", GuestAdditionsRunLevel: "1" });

  const viewer = desktop.connect("xfreerdp", 3389);
  const ink = async () => inkOf(await viewer.screenshot());
  await expect.poll(ink, PATIENCE).toSatisfy((share) => share > 0.001 && share < 0.5);
  await ok("controlvm", vm, "keyboardputstring", String.raw`printf '\033[44m\033[2J'` + "\n");
  await expect.poll(ink, PATIENCE).toBeGreaterThan(0.9);

  // What only a guest with the drivers can confirm.
  await ok("sharedfolder", "add", vm, "--name", "home", "--hostpath", ".", "--transient");
  expect(await info(vm)).toMatchObject({ SharedFolderNameTransientMapping1: "home" });
  await ok("controlvm", vm, "keyboardputstring", "mount -t vboxsf home /mnt; ls /mnt >/dev/ttyS0\n");
  await expect.poll(serial, PATIENCE).toContain("WinXP.vdi");
  await ok("controlvm", vm, "guestmemoryballoon", "8");
  expect(await ok("debugvm", vm, "getregisters", "cr3", "efer")).toMatch(/^cr3 = 0x[\da-f]{16}\nefer = 0x0+d01\n$/);

  await ok("controlvm", vm, "poweroff");
  expect((await headless.exited).status).toBe(0);
  expect(await info(vm)).toMatchObject({ VMState: "poweroff", GuestMemoryBalloon: "8" });
});
