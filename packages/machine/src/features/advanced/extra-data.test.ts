import fc from "fast-check";
import { expect, test } from "vitest";
import { MachineError } from "../../errors.js";
import { checkExtraData, extraSettingsOf } from "./extra-data.js";
import { KEY_RULES } from "./keys.js";

const DMI = "VBoxInternal/Devices/pcbios/0/Config";

test.each([
  ["VBoxInternal/TM/WarpDrive", "200", "After VBoxInternal/TM may come: WarpDrivePercentage, TSCTiedToExecution."],
  ["VBoxInternal/TM", "1", 'There is no extra data key "VBoxInternal/TM".'],
  ["VBoxInternal/TM/WarpDrivePercentage/", "200", "may come: nothing."],
  ["VBoxInternal/Devices/ahci/0/Config/Port6/SerialNumber", "a", "may come: Port0, Port1"],
  ["CustomVideoMode17", "640x480x16", "CustomVideoMode1 to CustomVideoMode16"],
  ["VBoxInternal/TM/WarpDrivePercentage", "1", 'WarpDrivePercentage must be a whole number from 2 to 20000, not "1".'],
  ["VBoxInternal/TM/TSCTiedToExecution", "yes", 'must be 1 or 0, not "yes"'],
  [`${DMI}/DmiSystemUuid`, "9852bf98", "must be a UUID"],
  [`${DMI}/DmiBIOSReleaseMajor`, "256", "from 0 to 255"],
  [`${DMI}/DmiBIOSVendor`, "a\0b", "characters on one line"],
  ["VBoxInternal/Devices/ahci/0/Config/Port0/FirmwareRevision", "123456789", "up to 8 ASCII characters"],
  ["VBoxInternal/Devices/e1000/0/LUN#0/Config/HostResolverMappings/a/HostIP", "1.2.3.256", "an IPv4 address"],
  ["VBoxInternal/Devices/i8254/0/Config/PassthroughSpeaker", "4", "one of 0, 1, 2, 3, 9, 70, 79, 100"],
  ["CustomVideoMode1", "1400x1050", "WIDTHxHEIGHTxDEPTH"],
])("%s=%s is named as wrong", (key, value, message) => expect(() => checkExtraData(key, value)).toThrow(message));

test("keys in any letter case, and values in VirtualBox's spellings", () => {
  const extraData = {
    "vboxinternal/tm/warpdrivepercentage": " 0xC8\r",
    "VBoxInternal/TM/TSCTiedToExecution": "",
    [`${DMI}/DmiSystemSerial`]: "string:1234",
    [`${DMI}/DmiBoardSerial`]: "<EMPTY>",
    [`${DMI}/DmiChassisType`]: "integer:3",
    "VBoxInternal/Devices/piix3ide/0/Config/secondaryslave/ModelNumber": "A B",
  };
  expect(extraSettingsOf({ extraData })).toMatchObject({
    ...{ warpPercentage: 200, isTscTiedToExecution: false },
    dmi: { systemSerial: "1234", boardSerial: "", chassisType: 3 },
    drives: new Map([["ide3", { model: "A B" }]]),
  });
});

test("any key and value is taken, or refused in one line", () => {
  const known = fc.constantFrom(...KEY_RULES.map(({ parts }) => parts.map((names) => names.at(-1)).join("/")));
  const damaged = fc
    .tuple(known, fc.nat(90), fc.string({ maxLength: 2 }))
    .map(([key, at, text]) => key.slice(0, at) + text + key.slice(at + 1));
  const run = (key, value) => {
    try {
      checkExtraData(key, value);
    } catch (error) {
      expect([error instanceof MachineError, error.message.includes("\n")]).toEqual([true, false]);
    }
  };
  fc.assert(fc.property(fc.oneof(known, damaged), fc.string({ unit: "binary-ascii" }), run), { seed: 1, numRuns: 500 });
});
