import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { GUEST_FILES, GUEST_INDEX, LINUX_JOB, type GuestIndex } from "../../apps/browser/src/site-files.js";
import { appendToInitrd, GuestError } from "../../packages/guests/src/index.js";
import { prepareLinuxGuest } from "../../packages/guests/src/node/index.js";
import { prepareSeaBios } from "../../packages/guests/src/node/seabios.js";

export interface GuestOptions {
  readonly withLinux: boolean;
  report(line: string): void;
}

/** The contents of each guest's files, in the order of `GUEST_FILES`. */
export type Guests = Partial<Record<keyof typeof GUEST_FILES, Buffer[]>>;

const linuxJob = String.raw`# Loads the drivers for what a page has, and opens a shell on the screen and on the serial port.
echo 4 >/proc/sys/kernel/printk
modprobe -qa virtio_snd ata_piix sd_mod sr_mod
(modprobe -qa virtio_input evdev button && acpid -l /dev/null -p /run/acpid.pid) &
setsid sh -c 'cd; while :; do TERM=linux setsid -c sh -l </dev/tty1 >/dev/tty1 2>&1; sleep 1; done' &
echo 'To hear your microphone: arecord -f dat -d 3 voice.wav; aplay voice.wav'
cd && TERM=xterm setsid cttyhack sh -l
poweroff -f
`;

/** Writes what can be had of Debian's files, and their index. The site works without them, and says what it lacks. */
export async function writeGuests(folder: string, { withLinux, report }: GuestOptions): Promise<Guests> {
  const leaveOut = (what: string) => (error: unknown) => {
    if (!(error instanceof GuestError)) throw error;
    return void report(`${error.message}\nThe site is built without ${what}.`);
  };
  const guests: Guests = {
    linux: withLinux ? await readLinux(report).catch(leaveOut("Debian's Linux")) : undefined,
    bios: await readBios(report).catch(leaveOut("SeaBIOS, so it cannot boot disks")),
  };

  const index: GuestIndex = {};
  mkdirSync(folder, { recursive: true });
  for (const guest of ["linux", "bios"] as const) {
    const files = guests[guest];
    index[guest] = files?.map(({ length }) => length);
    GUEST_FILES[guest].forEach((name, place) => {
      if (files) writeFileSync(join(folder, name), files[place]);
      else rmSync(join(folder, name), { force: true });
    });
  }
  writeFileSync(join(folder, GUEST_INDEX), JSON.stringify(index));
  return guests;
}

async function readLinux(report: GuestOptions["report"]): Promise<Buffer[]> {
  let shownStep = "";
  const { kernel, initrd } = await prepareLinuxGuest({
    onProgress: ({ step }) => step !== shownStep && report(`${(shownStep = step)}…`),
  });
  const withJob = appendToInitrd(readFileSync(initrd), [
    { path: `/jobs/${LINUX_JOB}`, contents: linuxJob },
    // BusyBox's acpid runs this for the power button.
    { path: "/etc/acpi/PWRF/00000080", contents: "#!/bin/sh\npoweroff -f\n", mode: 0o755 },
    { path: "/etc/asound.conf", contents: 'pcm.!default "plughw:0"\n' },
  ]);
  return [readFileSync(kernel), gzipSync(withJob, { level: 4 })];
}

async function readBios(report: GuestOptions["report"]): Promise<Buffer[]> {
  const { bios, vgaBios } = await prepareSeaBios({ onProgress: (step) => report(`${step}…`) });
  return [readFileSync(bios), readFileSync(vgaBios)];
}
