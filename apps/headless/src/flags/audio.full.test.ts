import { createHash } from "node:crypto";
import { join } from "node:path";
import { createWavOutput, readWavFile } from "@vm/audio-file/node";
import { play, renderTone, testTone, verifyTone } from "@vm/audio-testkit";
import { AudioMixer } from "@vm/pdm-audio";
import { beforeAll, describe, expect, test } from "vitest";
import {
  hasLinuxGuests,
  referenceGuest,
  runApp,
  startApp,
  temporaryDirectory,
} from "../../../../test/support/index.js";

const SB16_SETUP = `modprobe snd-sb16 isapnp=0 port=0x220 irq=5 dma8=1 dma16=5
amixer -q sset Master 100%; amixer -q sset PCM 100%
seq 1 100000 | head -c 384000 | aplay -q $format`;
const CARDS = [
  { card: "virtio", guest: "linux64", rateHz: 48_000, setup: "sh /jobs/play", master: undefined },
  { card: "hda", guest: "linux64", rateHz: 48_000, setup: "sh /jobs/play", master: "-6dB" },
  { card: "ac97", guest: "linux64", rateHz: 48_000, setup: "sh /jobs/play", master: "-6dB" },
  { card: "sb16", guest: "linux32", rateHz: 44_100, setup: SB16_SETUP, master: "28" },
  { card: "xen", guest: "linux64", rateHz: 48_000, setup: "sh /jobs/play", master: undefined },
];
/** A second holds whole cycles, so the guest can repeat it for as long as the host takes to save. */
const TONE = testTone(2, 1000);
const SHORT_BYTES = 50_000;

/** What `seq FIRST … | head -c LENGTH` prints. */
const sequence = (first, length) =>
  Buffer.from(Array.from({ length: length / 2 }, (_, index) => `${first + index}\n`).join("")).subarray(0, length);

const jobFor = ({ rateHz, setup, master }) => `
format="-D hw:0 -t raw -f S16_LE -r ${rateHz} -c 2"
${setup}
echo "recorded $(arecord -q $format -s 48000 | md5sum)"
for n in 1 2 3 4 5 6 7 8 9 10; do
  case $n in
    2) seq 2000000 3000000 | aplay -q $format & usleep 400000; kill -KILL $! ;;
    5) seq 5000000 6000000 | aplay -q $format & usleep 400000; kill -TERM $! ;;
    8) (echo too little to start on; seq 9000; sleep 1) | aplay -q $format & usleep 400000; kill -KILL $! ;;
    *) seq $n"000000" 99000000 | head -c ${SHORT_BYTES} | aplay -q $format --period-size=$((n * 512)) --buffer-size=$((n * 4096)) || echo FAILED ;;
  esac
  wait
done
${master ? `amixer -q sset Master -- ${master}` : ""}
before=$(cut -d' ' -f1 /proc/uptime)
cat /tone /tone | aplay -q $format || echo FAILED
echo "lasted $before $(cut -d' ' -f1 /proc/uptime)"
while cat /tone && [ ! -e /tmp/resumed ]; do :; done | aplay -q $format &
sleep 2; echo MID-TONE; read line; sleep 1; touch /tmp/resumed; wait
dmesg -r | grep '^<[0-4]>' | grep -i 'snd\\|hda\\|ac97\\|virtio\\|sb16\\|xen' | grep -v 'no OPL' | sed 's/^/complaint /'
`;

for (const setting of CARDS) {
  const { card, guest, rateHz, master } = setting;
  const format = { encoding: "s16le", rateHz, channels: 2 };

  describe.skipIf(!(await hasLinuxGuests(guest)))(`Linux's driver on ${card}`, () => {
    const microphone = sequence(777, 192_000);
    let text, beforeSave, afterSave;

    beforeAll(async () => {
      const folder = temporaryDirectory();
      const [input, first, second, state] = ["in.wav", "1.wav", "2.wav", "vm.sav"].map((name) => join(folder, name));
      const [mixer, file] = [new AudioMixer(), createWavOutput(input)];
      mixer.attach(file);
      await play(mixer, { format, frames: microphone });
      await file.close();
      const files = [{ path: "/tone", contents: renderTone(TONE, format).frames }];
      const { kernel, initrd } = await referenceGuest(guest, { job: jobFor(setting), files });
      const vm = await startApp("vm-headless", [
        ...["--kernel", kernel, "--initrd", initrd, "--append", "console=ttyS0 quiet mitigations=off"],
        ...["--audio-controller", card, "--audio-in", input, "--audio-out", first, "--state", state, "--memory", "256"],
        ...["--clock", "virtual"],
      ]);
      await vm.waitFor("MID-TONE");
      const saved = await vm.stop("SIGTERM");
      const resumed = await runApp("vm-headless", ["--state", state, "--audio-out", second], { input: "\n" });
      text = saved.stdout + resumed.stdout;
      expect([saved.status, resumed.status], saved.stderr + resumed.stderr).toEqual([0, 0]);
      [beforeSave, afterSave] = [first, second].map((path) => Buffer.from(readWavFile(path).frames));
    }, 900_000);

    test("has no complaint", () => {
      expect(text).not.toMatch(/FAILED|complaint|underrun|overrun/);
      expect(text).toContain("GUEST-DONE 0");
    });

    test("plays byte for byte", () => {
      expect(beforeSave.indexOf(sequence(1, 384_000))).toBe(0);
    });

    test("records byte for byte", () => {
      expect(text).toContain(`recorded ${createHash("md5").update(microphone).digest("hex")}`);
    });

    test("plays on after playbacks that were interrupted", () => {
      const whole = [1, 3, 4, 6, 7, 9, 10];
      expect(whole.filter((n) => beforeSave.includes(sequence(n * 1e6, SHORT_BYTES)))).toEqual(whole);
    });

    test("takes two seconds to play two", () => {
      const [, start, end] = /lasted (\S+) (\S+)/.exec(text);
      expect(end - start).toSatisfy((seconds) => seconds >= 2 && seconds < 2.4);
    });

    test("resumes in mid-tone without a break, at the same level", () => {
      const halfSecond = 2 * rateHz;
      const frames = Buffer.concat([beforeSave.subarray(-halfSecond), afterSave.subarray(0, halfSecond)]);
      expect(verifyTone({ format, frames }, { ...TONE, level: master ? 0.25 : 0.5 }).problems).toEqual([]);
    });
  });
}
