import { resolve } from "node:path";
import { readAll, takeOperands } from "../arguments/options.js";
import { readTextFile } from "../arguments/text-files.js";
import { assignment, BadValue, integer, onOff, path, word } from "../arguments/values.js";
import { portList } from "../modifyvm/display.js";
import { changeSetting, type ControlCommands, type Target, withValue } from "./target.js";

const scancode = word("HEX", (value) => {
  if (!/^(0x)?[\da-f]{1,2}$/i.test(value)) throw new BadValue(value, "each byte as two hexadecimal digits");
  return parseInt(value, 16);
});

const wholeNumber = (name: string, value: string): number => readAll(name, integer(), [value]);
const coordinate = (name: string, value: string): number => readAll(name, integer("N", -(2 ** 31)), [value]);

export const SCREEN_AND_KEYBOARD: ControlCommands = {
  screenshotpng: {
    usage: "FILE [MONITOR]",
    async run(words, { console }) {
      const [file, monitor = "0"] = takeOperands(words, "FILE", "[MONITOR]");
      await console.send("screenshotpng", { file: resolve(file), monitor: wholeNumber("MONITOR", monitor) });
    },
  },
  keyboardputscancode: {
    usage: "HEX…",
    async run(words, { console }) {
      const bytes = words.flatMap((each) => each.trim().split(/\s+/)); // Some clients give them all as one word.
      takeOperands(bytes.slice(0, 1), "HEX");
      await console.keyboard.putScancodes(bytes.map((byte) => readAll("a scan code", scancode, [byte])));
    },
  },
  keyboardputstring: {
    usage: "TEXT…",
    async run(words, { console }) {
      takeOperands(words.slice(0, 1), "TEXT");
      await console.keyboard.putString(words.join(" "));
    },
  },
  keyboardputfile: withValue(path(), async (file, { console }) => console.keyboard.putString(await readTextFile(file))),
  setvideomodehint: {
    usage: "WIDTH HEIGHT BPP [MONITOR [yes|no [X Y]]]",
    async run(words, { console }) {
      const origin = words.length > 5 ? takeOperands(words.slice(5), "X", "Y") : undefined;
      const names = ["WIDTH", "HEIGHT", "BPP", "[MONITOR]", "[ENABLED]"] as const;
      const [width, height, depth, monitor = "0", enabled = "yes"] = takeOperands(words.slice(0, 5), ...names);
      await console.send("setvideomodehint", {
        width: wholeNumber("WIDTH", width),
        height: wholeNumber("HEIGHT", height),
        bitsPerPixel: wholeNumber("BPP", depth),
        monitor: wholeNumber("MONITOR", monitor),
        isEnabled: readAll("ENABLED", onOff, [enabled]),
        origin: origin && { x: coordinate("X", origin[0]), y: coordinate("Y", origin[1]) },
      });
    },
  },
};

function setProperty(target: Target, name: string, value: string): PromiseLike<unknown> {
  return (
    changeSetting(target, "--vrdeproperty", `${name}=${value}`) ?? target.console.send("vrdeproperty", { name, value })
  );
}

export const REMOTE_DESKTOP: ControlCommands = {
  "vrde|vrdp": withValue(onOff, (enabled, target) => {
    return changeSetting(target, "--vrde", `${enabled}`) ?? target.console.send("vrde", { enabled });
  }),
  "vrdeport|vrdpport": withValue(portList, (ports, target) => {
    return changeSetting(target, "--vrdeport", ports) ?? target.console.send("vrdeport", { ports });
  }),
  vrdeproperty: withValue(assignment, ([name, value], target) => setProperty(target, name, value)),
  vrdevideochannelquality: withValue(integer("PERCENT", 10, 100), (quality, target) => {
    return setProperty(target, "VideoChannel/Quality", `${quality}`);
  }),
};
