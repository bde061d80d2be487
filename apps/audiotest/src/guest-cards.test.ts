import { expect, test } from "vitest";
import { alsaOptions } from "./guest-cards.js";

test("encodings have ALSA's names", () => {
  const names = {
    ...{ u8: "U8", alaw: "A_LAW", mulaw: "MU_LAW", s16le: "S16_LE", u32be: "U32_BE" },
    ...{ s24le: "S24_3LE", u24_32le: "U24_LE", f32le: "FLOAT_LE", f64be: "FLOAT64_BE" },
  };
  for (const [encoding, name] of Object.entries(names)) {
    expect(alsaOptions({ encoding, rateHz: 8000, channels: 1 })).toContain(` -f ${name} -r 8000 -c 1`);
  }
});
