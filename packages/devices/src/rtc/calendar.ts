// Between seconds since 1970 and the time registers, in the format that register B selects.
import { fromBcd, toBcd } from "../bcd.js";
import {
  CENTURY,
  DAY,
  HOURS,
  HOURS_ALARM,
  MINUTES,
  MINUTES_ALARM,
  MONTH,
  REGISTER_B,
  SECONDS,
  SECONDS_ALARM,
  WEEKDAY,
  YEAR,
} from "./state.js";

export const TIME_REGISTERS: ReadonlySet<number> = new Set([
  SECONDS,
  MINUTES,
  HOURS,
  WEEKDAY,
  DAY,
  MONTH,
  YEAR,
  CENTURY,
]);

const HOURS_24 = 0x02;
const BINARY = 0x04;
const AFTERNOON = 0x80;
const ANY_VALUE = 0xc0;

export function writeCalendar(cmos: Uint8Array, seconds: number): void {
  const date = new Date(seconds * 1000);
  cmos[SECONDS] = encode(cmos, date.getUTCSeconds());
  cmos[MINUTES] = encode(cmos, date.getUTCMinutes());
  cmos[HOURS] = encodeHours(cmos, date.getUTCHours());
  cmos[WEEKDAY] = date.getUTCDay() + 1;
  cmos[DAY] = encode(cmos, date.getUTCDate());
  cmos[MONTH] = encode(cmos, date.getUTCMonth() + 1);
  cmos[YEAR] = encode(cmos, date.getUTCFullYear() % 100);
  cmos[CENTURY] = encode(cmos, Math.floor(date.getUTCFullYear() / 100));
}

export function readCalendar(cmos: Uint8Array): number {
  const field = (index: number): number => decode(cmos, cmos[index]);
  const date = new Date(0);
  date.setUTCFullYear(field(CENTURY) * 100 + field(YEAR), field(MONTH) - 1, field(DAY));
  return date.setUTCHours(decodeHours(cmos, cmos[HOURS]), field(MINUTES), field(SECONDS)) / 1000;
}

/** Whether the alarm matches any of the `count` seconds up to and including `last`. */
export function alarmMatches(cmos: Uint8Array, last: number, count: number): boolean {
  const wanted = (index: number, value: number): number | undefined => (cmos[index] >= ANY_VALUE ? undefined : value);
  const second = wanted(SECONDS_ALARM, decode(cmos, cmos[SECONDS_ALARM]));
  const minute = wanted(MINUTES_ALARM, decode(cmos, cmos[MINUTES_ALARM]));
  const hour = wanted(HOURS_ALARM, decodeHours(cmos, cmos[HOURS_ALARM]));
  const secondsPerDay = 86_400;
  for (let back = 0; back < Math.min(count, secondsPerDay); back++) {
    const time = (((last - back) % secondsPerDay) + secondsPerDay) % secondsPerDay;
    const alarm = (hour ?? Math.floor(time / 3600)) * 3600 + (minute ?? Math.floor(time / 60) % 60) * 60;
    if (time === alarm + (second ?? time % 60)) return true;
  }
  return false;
}

function encode(cmos: Uint8Array, value: number): number {
  return cmos[REGISTER_B] & BINARY ? value : toBcd(value);
}

function decode(cmos: Uint8Array, value: number): number {
  return cmos[REGISTER_B] & BINARY ? value : fromBcd(value);
}

function encodeHours(cmos: Uint8Array, hours: number): number {
  if (cmos[REGISTER_B] & HOURS_24) return encode(cmos, hours);
  return encode(cmos, hours % 12 || 12) | (hours >= 12 ? AFTERNOON : 0);
}

function decodeHours(cmos: Uint8Array, value: number): number {
  if (cmos[REGISTER_B] & HOURS_24) return decode(cmos, value);
  return (decode(cmos, value & ~AFTERNOON) % 12) + (value & AFTERNOON ? 12 : 0);
}
