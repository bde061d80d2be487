import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { readWavFile } from "@vm/audio-file/node";
import { beforeAll, describe, expect, test } from "vitest";
import { hasLinuxGuests, referenceGuest, runApp, temporaryDirectory } from "../../../../test/support/index.js";

const TIMEOUT_MS = 1_500_000;
const SOUND_BYTES = 192_000;

/** What the job's `sound FIRST` prints. */
const sound = (first) =>
  Buffer.from(Array.from({ length: SOUND_BYTES / 8 }, (_, index) => `${first * 1e6 + index}\n`).join(""));

/** The driver closes each event channel twice when it is unbound, and complains of "freeing" it the second time. */
const PRELUDE = `
sound() { seq $1"000000" 9999999 | head -c ${SOUND_BYTES}; }
play() { aplay -q -D hw:0 -t raw -f dat || echo FAILED; }
load() { modprobe snd_xen_front; for n in $(seq 100); do [ -e /dev/snd/pcmC0D0p ] && break; usleep 100000; done; }
complain() { dmesg -r | grep '^<[0-4]>' | grep -i 'xen\\|snd\\|WARNING\\|nobody cared' | grep -v freeing | sed 's/^/complaint /'; }
`;

/** The disk tells the second boot from the first. */
const TWO_BOOTS = `${PRELUDE}
modprobe -a ata_piix sd_mod e1000
for n in $(seq 100); do [ -e /dev/sda ] && break; usleep 100000; done
load
if [ "$(head -c 5 /dev/sda)" = again ]; then
  sound 5 | play
  complain
  echo "powering off at $(cut -d' ' -f1 /proc/uptime)"; dmesg -n 7
  exit
fi
ip link set eth0 up; udhcpc -n -q -s /bin/true 2>&1
sound 1 | play
echo vsnd-0 >/sys/bus/xen/drivers/vsnd/unbind; rmmod snd_xen_front && echo unloaded
load; sound 2 | play
(sound 3; sleep 2; sound 4) | play
complain
echo again >/dev/sda; sync; reboot -f
`;

const SECOND_PROCESSOR = `${PRELUDE}
load
echo 0 >/sys/devices/system/cpu/cpu1/online; echo 1 >/sys/devices/system/cpu/cpu1/online
echo "timer $(cat /sys/devices/system/clockevents/clockevent1/current_device), year $(date +%Y)"
echo xen >/sys/devices/system/clocksource/clocksource0/current_clocksource
sound 1 >/tmp/sound
before=$(cut -d' ' -f1 /proc/uptime)
taskset 2 aplay -q -D hw:0 -t raw -f dat --period-size=2400 --buffer-size=4800 /tmp/sound || echo FAILED
echo "lasted $before $(cut -d' ' -f1 /proc/uptime) by $(cat /sys/devices/system/clocksource/*/current_clocksource)"
complain
`;

async function runGuest(job, append, flags) {
  const cwd = temporaryDirectory();
  writeFileSync(join(cwd, "disk.img"), Buffer.alloc(2 ** 20));
  const { kernel, initrd } = await referenceGuest("linux64", { job });
  const boot = ["--kernel", kernel, "--initrd", initrd, "--append", `console=ttyS0 quiet mitigations=off ${append}`];
  const machine = `--memory 256 --clock virtual --audio-controller xen --audio-out heard.wav ${flags}`;
  const { status, stdout, stderr } = await runApp("vm-headless", [...boot, ...machine.trim().split(" ")], { cwd });
  expect([status, stderr], stdout).toEqual([0, ""]);
  expect(stdout).not.toMatch(/FAILED|complaint/);
  return { text: stdout, heard: Buffer.from(readWavFile(join(cwd, "heard.wav")).frames) };
}

describe.skipIf(!(await hasLinuxGuests()))("Linux under Xen", () => {
  describe("over two boots", () => {
    let text, heard;

    beforeAll(async () => {
      ({ text, heard } = await runGuest(TWO_BOOTS, "", "--hda disk.img --nic nat --nic-type e1000"));
    }, TIMEOUT_MS);

    test("keeps its disk and its network card", () => {
      expect(text).toContain("lease of 10.0.2.15 obtained");
      expect(text.match(/GUEST-READY/g)).toHaveLength(2);
    });

    test("plays before and after its driver is unloaded", () => {
      expect(text).toContain("unloaded");
      expect([1, 2].filter((n) => !heard.includes(sound(n)))).toEqual([]);
    });

    test("loses nothing when it starts again after an underrun", () => {
      expect([3, 4].filter((n) => !heard.includes(sound(n)))).toEqual([]);
    });

    test("finds the card after a reboot, and powers off without waiting for it", () => {
      expect(heard.includes(sound(5))).toBe(true);
      const [, asked, done] = /powering off at (\S+)[^]*\[ *([\d.]+)\] reboot: Power down/.exec(text);
      expect(done - asked).toBeLessThan(2);
    });
  });

  test("plays two short periods by Xen's clock, on a processor that was offline", { timeout: TIMEOUT_MS }, async () => {
    const { text, heard } = await runGuest(SECOND_PROCESSOR, "", "--cpus 2");
    expect(text).toContain("timer xen, year 2025");
    const [, start, end] = /lasted (\S+) (\S+) by xen/.exec(text);
    expect(end - start).toSatisfy((seconds) => seconds >= 1 && seconds < 1.4);
    expect(heard.indexOf(sound(1))).toBe(0);
  });

  test("takes events through the platform device's pin", { timeout: TIMEOUT_MS }, async () => {
    const job = `${PRELUDE} load; sound 1 | play; complain; grep xen-platform-pci /proc/interrupts`;
    const { text, heard } = await runGuest(job, "xen_no_vector_callback", "");
    expect(text).toMatch(/: +[1-9]\d* .*xen-platform-pci/);
    expect(heard.indexOf(sound(1))).toBe(0);
  });
});
