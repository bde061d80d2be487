import { expect, onTestFinished, test } from "vitest";
import { hasClients, startDesktop } from "../../../../packages/vrdp/src/testing/desktop.js";
import { differingPixels, draw, patchwork } from "../../../../packages/vrdp/src/testing/pictures.js";
import { hasPulse, SOUND_FLAGS, startPulse, tone } from "../../../../packages/vrdp/src/testing/pulse.js";
import { expectToShow, PATIENCE } from "../../../../packages/vrdp/src/testing/serve.js";
import { hasLinuxGuests, referenceGuest, startApp, startProcess } from "../../../../test/support/index.js";

const JOB = String.raw`
echo "Type a line:" >/dev/tty1; echo TEXT
for count in 1 2; do read line </dev/tty1; echo "line: $line"; done
printf '\033[?25l' >/dev/tty1
modprobe -a evdev virtio_pci virtio_input virtio_snd bochs
dd if=/picture of=/dev/fb0 bs=3145728 conv=fsync 2>/dev/null
exec 3</dev/input/$(basename /sys/class/input/$(grep -l Tablet /sys/class/input/input*/name | cut -d/ -f5)/event*)
dd bs=24 count=7 <&3 >/tmp/events 2>/dev/null &
echo GRAPHICS
format="-q -D hw:0 -t raw -f S16_LE -r 44100 -c 2 --buffer-size=32768"
while read command; do
  case $command in
    play) aplay $format /tone; echo PLAYED ;;
    record) echo "heard: $(arecord $format -s 66150 | tail -c 400 | hexdump -v -e '1/1 "%02x"')." ;;
    events) echo "events: $(hexdump -v -e '1/1 "%02x"' /tmp/events)." ;;
    *) break ;;
  esac
done
`;

const canRun = hasClients() && hasPulse() && (await hasLinuxGuests());

test.skipIf(!canRun)("xfreerdp and rdesktop share a Linux guest: screen, keys, clicks and sound", async () => {
  const [sound, painted] = [tone(0.5), draw(1024, 768, patchwork(1))];
  const files = [
    { path: "/tone", contents: Buffer.concat([sound, Buffer.alloc(44100)]) },
    { path: "/picture", contents: painted.bytes },
  ];
  const { kernel, initrd } = await referenceGuest("linux64", { job: JOB, files });
  const [desktop, pulse] = await Promise.all([startDesktop("2100x800"), startPulse()]);
  onTestFinished(async () => void (await Promise.all([desktop.stop(), pulse.stop()])));
  const guest = [
    "--kernel",
    kernel,
    "--initrd",
    initrd,
    "--append",
    "console=ttyS0 quiet mitigations=off no_timer_check",
  ];
  const server = "--memory 256 --audio-controller virtio --vrde on --vrde-port 0 --vrde-connections multiple".split(
    " ",
  );
  const vm = await startApp("vm-headless", [...guest, ...server], { env: desktop.env });
  const port = Number((await vm.waitFor(/listens on 127.0.0.1:(\d+)/, "stderr"))[1]);
  const ask = async (command, answer) => (vm.write(`${command}\n`), (await vm.waitFor(answer))[1]);
  await vm.waitFor("TEXT");

  const flags = [...SOUND_FLAGS.xfreerdp, "+clipboard", "/window-position:1050x0"];
  const xfreerdp = desktop.connect("xfreerdp", port, { flags, env: pulse.env });
  const rdesktop = desktop.connect("rdesktop", port, { size: "720x400" });
  for (const viewer of [xfreerdp, rdesktop]) {
    const inked = async () =>
      differingPixels(
        await viewer.screenshot(),
        draw(720, 400, () => 0),
      );
    await expect.poll(inked, PATIENCE).toSatisfy((count) => count > 100 && count < Infinity);
  }
  await rdesktop.focus();
  await desktop.xdotool("type", "--delay", 30, "Hello, x=1!");
  await desktop.xdotool("key", "Return");
  await expect.poll(() => vm.stdout, PATIENCE).toContain("line: Hello, x=1!\r");

  startProcess("xclip", ["-quiet", "-selection", "clipboard", "-i"], { env: desktop.env, input: "Pasted [text]\n" });
  await xfreerdp.focus();
  const paste = async () => (await desktop.xdotool("sleep", 1, "key", "ctrl+alt+v", "sleep", 1), vm.stdout);
  await expect.poll(paste, PATIENCE).toContain("line: Pasted [text]\r");

  await vm.waitFor("GRAPHICS");
  for (const viewer of [xfreerdp, rdesktop]) await expectToShow(viewer, painted);

  await desktop.xdotool("mousemove", "--window", await xfreerdp.window(), 512, 192, "click", "--repeat", 3, 3);
  const tabletEvents = async () => {
    const records = (await ask("events", /events: (\w*)\./)).match(/.{48}/g) ?? [];
    const fields = (event) => [event.readUInt16LE(16), event.readUInt16LE(18), event.readInt32LE(20)];
    return records.map((record) => fields(Buffer.from(record, "hex"))).join(" ");
  };
  // The pixel's centre in 32,768ths on each axis, then the right button.
  await expect.poll(tabletEvents, PATIENCE).toContain("3,0,16400 3,1,8213 0,0,0 1,273,1");

  // A loaded machine can starve a client, so the sound is tried until it has once come through whole.
  const play = async () => (await ask("play", "PLAYED"), pulse.heard().includes(sound));
  await expect.poll(play, PATIENCE).toBe(true);
  const speech = tone(20, 44100, 440);
  const record = async () => {
    const speaker = pulse.speak(speech);
    const heard = Buffer.from(await ask("record", /heard: (\w*)\./), "hex");
    await speaker.stop();
    return heard.length === 400 && speech.includes(heard);
  };
  await expect.poll(record, PATIENCE).toBe(true);

  vm.write("end\n");
  expect((await vm.exited).status).toBe(0);
  await Promise.all([xfreerdp.process.exited, rdesktop.process.exited]);
});
