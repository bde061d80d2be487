import { demoGuest, linuxGuestParameters } from "@vm/guests";
import { prepareLinuxGuest, type LinuxGuestProgress } from "@vm/guests/node";
import { prepareSeaBios } from "@vm/guests/seabios";
import type { MachineConfig } from "@vm/machine";
import { tellUser, UsageError } from "../errors.js";
import type { Flag, FlagGroup, Settings } from "./flag.js";

const kernelFlags: Flag[] = [
  { usage: "--kernel <FILE>", key: "kernel", type: "file", help: "a Linux bzImage or a Multiboot kernel" },
  { usage: "--initrd <FILE>", key: "initrd", type: "file", help: "its initial RAM disk, or first Multiboot module" },
  { usage: "--module <FILE>", key: "modules", type: "files", help: "a further Multiboot module (repeatable)" },
  {
    usage: "--append <TEXT>",
    key: "append",
    type: "text",
    help: "its command line (default for Linux: console=ttyS0)",
  },
];

const biosFlags: Flag[] = [
  { usage: "--bios <FILE>", key: "bios", type: "file", help: "a ROM to start without a kernel (default: SeaBIOS)" },
  { usage: "--vga-bios <FILE>", key: "vgaBios", type: "file", help: "the video card's ROM (default: that of SeaBIOS)" },
  {
    usage: "--boot-order <LIST>",
    key: "bootOrder",
    type: "keyword",
    help: "the drives to try (default: disk,floppy,cdrom)",
  },
];

export const bootFlags: FlagGroup = {
  heading: "What to boot:",
  flags: [
    ...[...kernelFlags, ...biosFlags].map((flag) => ({ ...flag, configuresMachine: true })),
    {
      usage: "--guest <NAME>",
      key: "guest",
      type: "keyword",
      help: "linux (Debian's, fetched once with apt) or demo (bundled)",
    },
  ],
  prepare: chooseGuest,
};

async function chooseGuest(settings: Settings, config: MachineConfig): Promise<void> {
  const guest = settings.guest ?? (settings.run !== undefined && config.kernel === undefined ? "linux" : undefined);
  if (guest === undefined) {
    // With --run, the kernel is another build of the Linux guest.
    if (settings.run !== undefined) addGuestParameters(config);
    if (config.kernel !== undefined || config.bios !== undefined) return;
    if (!config.disks?.length) {
      throw new UsageError(
        "There is nothing to boot. Give --guest linux, --guest demo, --kernel FILE or a disk; see --help.",
      );
    }
    // The machine would fetch it too, but without a word.
    await prepareSeaBios({ onProgress: (step) => tellUser(`${step}…`) });
    return;
  }
  if (guest !== "linux" && guest !== "demo") throw new UsageError(`--guest must be linux or demo, not "${guest}".`);
  if (config.kernel !== undefined)
    throw new UsageError("--guest brings its own kernel. Give either --guest or --kernel.");
  if (guest === "demo") {
    config.kernel = demoGuest();
    return;
  }
  const { kernel, initrd } = await prepareLinuxGuest({ onProgress: progressReporter() });
  config.kernel = kernel;
  config.initrd ??= initrd;
  config.append = `console=ttyS0 quiet ${config.append ?? ""}`.trim();
  addGuestParameters(config);
}

/** The word of the kernel's command line that makes the Linux guest mount its shares, or an empty text. */
export function sharesParameter({ sharedFolders = [] }: MachineConfig): string {
  return linuxGuestParameters({ shares: sharedFolders.filter(({ autoMount }) => autoMount) });
}

function addGuestParameters(config: MachineConfig): void {
  const { natNetwork, natDns } = config;
  const dhcp = natNetwork !== undefined || natDns === "direct";
  const parameters = `${linuxGuestParameters({ dhcp })} ${sharesParameter(config)}`.trim();
  if (parameters !== "") config.append = `${config.append ?? "console=ttyS0"} ${parameters}`;
}

function progressReporter(): (progress: LinuxGuestProgress) => void {
  let shownStep = "";
  return ({ step, fraction }) => {
    if (step !== shownStep) tellUser(`${(shownStep = step)}…`);
    else if (process.stderr.isTTY && fraction !== undefined) process.stderr.write(`${Math.floor(fraction * 100)}%\r`);
  };
}
