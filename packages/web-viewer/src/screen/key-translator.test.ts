import fc from "fast-check";
import { expect, test } from "vitest";
import { KeyTranslator } from "./key-translator.js";

/** Steps such as `+KeyA`, 100 ms apart; `&` in front means at once, and `:key` at the end gives the character. */
function translate(steps: string, modifiers: string[] = []) {
  const log: string[] = [];
  const keys = new KeyTranslator((input) => {
    if (input.type === "key") log.push(`${input.isDown ? "+" : "-"}${input.code}`);
    else log.push(Object.values(input).join(":"));
  });
  let timeStamp = 0;
  for (const step of steps.split(" ")) {
    const [, atOnce, sign, code, key = ""] = /^(&?)([+-]?)(\w*):?(.*)$/.exec(step)!;
    timeStamp += atOnce ? 0 : 100;
    const event = { code, key, timeStamp, shiftKey: false, getModifierState: (name) => modifiers.includes(name) };
    if (sign === "") keys[code]();
    else keys[sign === "+" ? "press" : "release"](event);
  }
  return log.join(" ");
}

test.each([
  [
    "Windows' AltGr, with its repeats, is right Alt alone",
    "+ControlLeft &+AltRight +ControlLeft &+AltRight +Digit7 -Digit7 -ControlLeft &-AltRight",
    "+AltRight +AltRight +Digit7 -Digit7 -AltRight",
  ],
  [
    "its Ctrl is taken back if it went out too soon",
    "+ControlLeft &flush &+AltRight",
    "+ControlLeft -ControlLeft +AltRight",
  ],
  ["a real Ctrl and right Alt stay", "+ControlLeft +AltRight", "+ControlLeft +AltRight"],
  ["Ctrl alone arrives", "+ControlLeft -ControlLeft", "+ControlLeft -ControlLeft"],
  ["Windows' Print Screen has only a release", "-PrintScreen", "+PrintScreen -PrintScreen"],
  [
    "Windows releases two Shifts as one",
    "+ShiftLeft +ShiftRight -ShiftRight",
    "+ShiftLeft +ShiftRight -ShiftRight -ShiftLeft",
  ],
  ["macOS hides releases under Command", "+MetaLeft +Digit1 -MetaLeft", "+MetaLeft +Digit1 -MetaLeft -Digit1"],
  ["a key that went down elsewhere is not released", "-Tab +Space", "+Space"],
  ["a touch keyboard types", "+:x +:Enter", "text:x +Enter -Enter"],
  [
    "the keypad tells Num Lock",
    "+Numpad1:1 +Numpad2:2 +Numpad1:End",
    "lock:NumLock:true +Numpad1 +Numpad2 lock:NumLock:false +Numpad1",
  ],
])("%s", (_, steps, expected) => expect(translate(steps)).toBe(expected));

test("Caps Lock is told before a letter, and again once the focus was away", () => {
  expect(translate("+KeyA +KeyB releaseAll +KeyA", ["CapsLock"])).toBe(
    "lock:CapsLock:true +KeyA +KeyB -KeyB -KeyA lock:CapsLock:true +KeyA",
  );
});

test("whatever a browser reports, no key stays down or is released twice", () => {
  const codes = ["ControlLeft", "AltRight", "ShiftLeft", "ShiftRight", "MetaLeft", "CapsLock", "PrintScreen", "Tab"];
  const step = fc.tuple(fc.constantFrom("+", "-", "&+", "&-"), fc.constantFrom(...codes)).map((pair) => pair.join(""));
  fc.assert(
    fc.property(fc.array(fc.oneof(step, step, fc.constant("flush")), { minLength: 1, maxLength: 40 }), (steps) => {
      const held = new Set();
      for (const [, sign, code] of translate(`${steps.join(" ")} releaseAll flush`).matchAll(/([+-])(\w+)/g)) {
        if (sign === "+") held.add(code);
        else expect(held.delete(code)).toBe(true);
      }
      expect(held.size).toBe(0);
    }),
    { seed: 1 },
  );
});
