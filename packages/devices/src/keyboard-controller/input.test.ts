import { expect, test } from "vitest";
import { probeLine, testBench } from "../test-support.js";
import { KeyboardController } from "./device.js";

function setUp(config) {
  const bench = testBench();
  const { outb, inb, clock } = bench;
  const controller = new KeyboardController({ ...bench, keyboardInterrupt: probeLine(), mouseInterrupt: probeLine() });
  outb(0x64, 0x60);
  outb(0x60, config);
  const drain = () => {
    const bytes = [];
    for (; inb(0x64) & 1; clock.advance(10_000_000)) bytes.push(inb(0x60));
    return Buffer.from(bytes).toString("hex");
  };
  const toKeyboard = (...bytes) => bytes.map((byte) => (outb(0x60, byte), drain())).join("");
  const toMouse = (...bytes) => bytes.map((byte) => (outb(0x64, 0xd4), outb(0x60, byte), drain())).join("");
  return { ...bench, keyboard: controller.keyboard, mouse: controller.mouse, drain, toKeyboard, toMouse };
}

test.each([
  ["translated", 0x43, "faab41", "2a1e9eaa" + "e048e0c8" + "41c1"],
  ["in set 2", 0x03, "faab83", "121cf01cf012" + "e075e0f075" + "83f083"],
])("the keyboard speaks %s", (_, config, identity, keys) => {
  const { keyboard, toKeyboard, drain } = setUp(config);
  expect(toKeyboard(0xff, 0xf2)).toBe(`faaa${identity}`);
  keyboard.type("A");
  for (const code of ["ArrowUp", "F7"]) {
    keyboard.sendKey(code, true);
    keyboard.releaseAllKeys();
  }
  expect(drain()).toBe(keys);
});

test("keys wait while the guest does not listen, and a second read finds the same byte", () => {
  const { keyboard, toKeyboard, inb, outb, clock } = setUp(0x43);
  toKeyboard(0xf5);
  keyboard.type("\r\n");
  expect(inb(0x64) & 1).toBe(0);
  outb(0x60, 0xf4);
  inb(0x60);
  clock.advance(50_000_000);
  expect([inb(0x60), inb(0x60)]).toEqual([0x1c, 0x1c]);
});

test("what cannot be typed is refused whole", () => {
  const { keyboard, drain } = setUp(0x43);
  expect(() => keyboard.type("café")).toThrow('no key for "é"');
  expect(() => keyboard.type("a".repeat(40_000))).toThrow("no room");
  expect([keyboard.sendKey("constructor", true), drain()]).toEqual([false, ""]);
});

test("the host hears of the lights", () => {
  const { keyboard, toKeyboard } = setUp(0x43);
  const seen = [];
  keyboard.onLights((lights) => seen.push(lights));
  expect(toKeyboard(0xed, 4, 0xed, 4)).toBe("fafafafa");
  expect(seen).toEqual([{ capsLock: true, numLock: false, scrollLock: false }]);
});

test("the mouse splits long movements, clicks where they end, and unlocks its wheel", () => {
  const { mouse, toMouse, drain } = setUp(0x43);
  expect(toMouse(0xff, 0xf4, 0xe9)).toBe("faaa00" + "fa" + "fa200264");
  mouse.move(300, 2, 1);
  mouse.setButtons(1);
  expect(drain()).toBe("287ffe" + "087f00" + "082e00" + "090000");
  expect(toMouse(0xf3, 200, 0xf3, 100, 0xf3, 80, 0xf2).slice(-4)).toBe("fa03");
  mouse.move(-1, 0, -2);
  expect(drain()).toBe("19ff00fe");
});
