import { expect, test } from "vitest";
import { Controls } from "./controls.js";

function rig(clipboard?: string) {
  const log: string[] = [];
  const keyboard = {
    lights: { capsLock: false, numLock: false, scrollLock: false },
    onLights: () => () => undefined,
    sendScancodes: (bytes) => log.push(Buffer.from(bytes).toString("hex")),
    type(text) {
      if (text.includes("é")) throw new RangeError("No key types é.");
      log.push(text);
    },
  };
  const controls = new Controls({ keyboard } as never, (message) => log.push(message));
  const handle = (event) => controls.handle(event, { monitor: 0, readClipboard: async () => clipboard });
  const keys = (pressed, ...scancodes) => scancodes.forEach((scancode) => handle({ type: "key", scancode, pressed }));
  return { log, handle, keys };
}

test("keys become scan codes of set 1", () => {
  const { log, keys } = rig();
  for (const pressed of [true, false]) keys(pressed, 0x1e, 0xe048, 0xe11d45);
  expect(log).toEqual(["1e", "e048", "e11d45e19dc5", "9e", "e0c8"]);
});

test("a lock is toggled once, however often the client reports it before the guest answers", () => {
  const { log, handle } = rig();
  for (let count = 0; count < 3; count++) handle({ type: "locks", capsLock: true, numLock: false, scrollLock: true });
  for (const text of ["a", "é"]) handle({ type: "text", text });
  expect(log).toEqual(["3a", "ba", "A", "An RDP client's text was not typed. No key types é."]);
});

test("Ctrl+Alt+V types the client's clipboard with no key held", async () => {
  const { log, keys } = rig("ls\n");
  keys(true, 0x1d, 0x38, 0x2f);
  await new Promise(setImmediate);
  keys(false, 0x2f, 0x38, 0x1d);
  expect(log).toEqual(["1d", "38", "9d", "b8", "ls\n"]);
});
