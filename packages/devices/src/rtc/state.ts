import { defineUnit } from "@vm/ssm";

export interface RtcState {
  /** The fourteen registers, then the battery-backed RAM. The time in it is that of the last access. */
  cmos: Uint8Array;
  /** The last write to port 0x70. Bit 7 is the board's NMI mask. */
  index: number;
  /** The date and time in seconds since 1970, during the second that began at `secondBeganNs`. */
  seconds: number;
  secondBeganNs: number;
  /** The flags of register C cover the events up to this time. */
  flagsUpdatedNs: number;
}

export const SECONDS = 0x00;
export const SECONDS_ALARM = 0x01;
export const MINUTES = 0x02;
export const MINUTES_ALARM = 0x03;
export const HOURS = 0x04;
export const HOURS_ALARM = 0x05;
export const WEEKDAY = 0x06;
export const DAY = 0x07;
export const MONTH = 0x08;
export const YEAR = 0x09;
export const REGISTER_A = 0x0a;
export const REGISTER_B = 0x0b;
export const REGISTER_C = 0x0c;
export const REGISTER_D = 0x0d;
export const CENTURY = 0x32;

export function initialRtcState(seconds: number, secondBeganNs: number, nowNs: number): RtcState {
  const cmos = new Uint8Array(128);
  cmos[REGISTER_A] = 0x26; // A 32,768 Hz crystal, and periodic events at 1,024 Hz.
  cmos[REGISTER_B] = 0x02; // 24 hours, in BCD.
  cmos[REGISTER_D] = 0x80; // The battery is good.
  return { cmos, index: 0, seconds, secondBeganNs, flagsUpdatedNs: nowNs };
}

/** Far past any date that the registers hold, and within the range of a `Date`. */
const MAX_SECONDS = 2 ** 42;

export const rtcUnit = defineUnit({
  name: "rtc",
  version: 1,
  fields: {
    cmos: { type: "bytes", length: 128 },
    index: "u8",
    seconds: { type: "s53", min: -MAX_SECONDS, max: MAX_SECONDS },
    secondBeganNs: "s53",
    flagsUpdatedNs: "u53",
  },
});
