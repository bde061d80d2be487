import { expect, test } from "vitest";
import { hasLinuxGuests, referenceGuest } from "../../../../../test/support/index.js";
import { startMachine } from "./test-support.js";

const JOB = String.raw`
events() { hexdump -v -n $((24 * $1)) -e '4/4 "%d:" 2/2 "%d," 1/4 "%d" "\n"' <&3 | cut -d: -f5 | xargs; }
open() { exec 3</dev/input/$(basename /sys/class/input/$(grep -l "$1" /sys/class/input/input*/name | cut -d/ -f5)/event*); }
cat /sys/class/dmi/id/product_name /sys/devices/system/clocksource/*/available_clocksource
echo "Type a line:" >/dev/tty1
read -r line </dev/tty1
echo "line: $line"
modprobe -a evdev psmouse bochs
until grep -q ImExPS /proc/bus/input/devices; do sleep 0.1; done
open ImExPS; echo MOUSE; echo "mouse: $(events 7)"
modprobe -a virtio_pci virtio_input
open Tablet; echo TABLET; echo "tablet: $(events 7)"
echo 0 >/sys/class/graphics/fb1/blank
echo 32 >/sys/class/graphics/fb1/bits_per_pixel
printf '\x56\x34\x12\x00' | dd of=/dev/fb1 bs=4 seek=1025 conv=fsync
echo PAINTED
read line
`;

test.skipIf(!(await hasLinuxGuests()))("Linux drives the screens, the keyboard, the mouse and the tablet", async () => {
  const files = await referenceGuest("linux64", { job: JOB });
  const guest = await startMachine({
    ...files,
    append: "console=ttyS0 quiet",
    memory: 256,
    monitors: 2,
    clock: "host",
  });
  const { keyboard, pointer, monitors } = guest.machine;
  const line = async (name) => (await guest.until(() => new RegExp(`${name}: (.*?) *\r`).exec(guest.output)))[1];

  await guest.untilScreen(/Type a line:/);
  expect(guest.output).toMatch(/Virtual PC \(i440FX\)[^]*hpet/);
  const text = Array.from({ length: 95 }, (_, index) => String.fromCharCode(126 - index))
    .join("")
    .trim();
  keyboard.type(`${text}\n`);
  expect(await line("line")).toBe(text);
  keyboard.sendScancodes([0x3a, 0xba]);
  await guest.until(() => keyboard.lights.capsLock);

  await guest.until(() => guest.output.includes("MOUSE"));
  expect(pointer.isAbsolute).toBe(false);
  pointer.moveBy(5, -7);
  pointer.setButton("back", true);
  pointer.scroll(1);
  expect(await line("mouse")).toBe("2,0,5 2,1,-7 0,0,0 1,275,1 0,0,0 2,8,-1 0,0,0");

  await guest.until(() => guest.output.includes("TABLET"));
  const [first, second] = monitors.map((monitor) => monitor.screenshot());
  expect([pointer.isAbsolute, first.width, first.height]).toEqual([true, 1024, 768]);
  pointer.moveTo(0, 384, 1);
  pointer.setButton("right", true);
  pointer.scroll(0, 2);
  const x = Math.floor((1024.5 / (1024 + second.width)) * 32768);
  expect(await line("tablet")).toBe(`3,0,${x} 3,1,16405 0,0,0 1,273,1 0,0,0 2,6,2 0,0,0`);

  await guest.until(() => guest.output.includes("PAINTED"));
  await guest.until(() => new Uint32Array(monitors[1].screenshot().bytes.buffer)[1025] === 0x123456);
  expect(guest.reports).toEqual([]);
});
