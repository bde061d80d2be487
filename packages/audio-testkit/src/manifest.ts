import { formatProblem, type PcmFormat, type SampleEncoding, type Speaker } from "@vm/pdm-audio";
import type { TestSet, ToneTest } from "./test-set.js";
import { toneProblem, type Tone } from "./tone.js";

export const MANIFEST_NAME = "vkat_manifest.ini";
const MAGIC = "vm-audiotest";
const VERSION = 1;
export const MAX_TESTS = 1000;

/** The files of a test set, by name. */
export function testSetFiles({ tag, side, tests }: TestSet): Map<string, Uint8Array> {
  const files = new Map<string, Uint8Array>();
  const sections = [section("header", { magic: MAGIC, version: VERSION, tag, side, test_count: tests.length })];
  tests.forEach(({ name, type, tone, recording: { format, frames } }, index) => {
    const file = `${sectionName(index)}.pcm`;
    files.set(file, frames);
    sections.push(
      section(sectionName(index), {
        name,
        type,
        tone_frequencies_hz: tone.frequenciesHz.join(","),
        tone_level: tone.level,
        tone_duration_ms: tone.durationMs,
        pcm_file: file,
        pcm_encoding: format.encoding,
        pcm_rate_hz: format.rateHz,
        pcm_channels: format.channels,
        ...(format.channelMap && { pcm_channel_map: format.channelMap.join(",") }),
      }),
    );
  });
  return files.set(MANIFEST_NAME, new TextEncoder().encode(sections.join("\n")));
}

function sectionName(index: number): string {
  return `test_${String(index).padStart(4, "0")}`;
}

function section(name: string, values: Record<string, string | number>): string {
  const lines = Object.entries(values).map(([key, value]) => `${key}=${value}`);
  const broken = lines.find((line) => /[\r\n]/.test(line));
  if (broken) throw new RangeError(`A manifest's value has one line, unlike ${JSON.stringify(broken)}.`);
  return [`[${name}]`, ...lines, ""].join("\n");
}

/** The test set that `readFile` gives the files of. */
export function parseTestSet(readFile: (name: string) => Uint8Array | undefined): TestSet {
  const manifest = readFile(MANIFEST_NAME);
  if (!manifest) throw new Error(`It has no ${MANIFEST_NAME}.`);
  const values = parseIni(decodeText(manifest));
  const header = new Section(values, "header");
  header.choice("magic", [MAGIC]);
  if (header.number("version") !== VERSION)
    throw new Error(`Its version is ${header.text("version")}; this build reads ${VERSION}.`);
  const length = header.number("test_count");
  if (!Number.isInteger(length) || length < 0 || length > MAX_TESTS)
    throw header.wrong("test_count", `0 to ${MAX_TESTS}`);
  return {
    tag: header.text("tag"),
    side: header.choice("side", ["guest", "host"]),
    tests: Array.from({ length }, (_, index) => parseTest(new Section(values, sectionName(index)), readFile)),
  };
}

function parseTest(test: Section, readFile: (name: string) => Uint8Array | undefined): ToneTest {
  const channelMap = test
    .optional("pcm_channel_map")
    ?.toUpperCase()
    .split(/\s*,\s*/) as Speaker[] | undefined;
  const format: PcmFormat = {
    encoding: test.text("pcm_encoding").toLowerCase() as SampleEncoding,
    rateHz: test.number("pcm_rate_hz"),
    channels: test.number("pcm_channels"),
    ...(channelMap && { channelMap }),
  };
  const tone: Tone = {
    frequenciesHz: test.text("tone_frequencies_hz").split(",").map(Number),
    level: test.number("tone_level"),
    durationMs: test.number("tone_duration_ms"),
  };
  const problem = formatProblem(format) ?? toneProblem(tone, Infinity);
  if (problem) throw new Error(`In [${test.name}] of ${MANIFEST_NAME}: ${problem}`);
  const file = test.text("pcm_file");
  if (!/^\w[\w.-]*$/.test(file)) throw test.wrong("pcm_file", "a plain file name");
  const frames = readFile(file);
  if (!frames) throw new Error(`It lacks ${file}, which its manifest names.`);
  return {
    name: test.text("name"),
    type: test.choice("type", ["play", "record"]),
    tone,
    recording: { format, frames },
  };
}

class Section {
  constructor(
    private readonly values: ReadonlyMap<string, string>,
    readonly name: string,
  ) {}

  optional(key: string): string | undefined {
    return this.values.get(`${this.name}.${key}`);
  }

  text(key: string): string {
    const value = this.optional(key);
    if (value === undefined) throw new Error(`[${this.name}] of ${MANIFEST_NAME} lacks ${key}.`);
    return value;
  }

  number(key: string): number {
    if (!/^-?\d*\.?\d+(e[-+]?\d+)?$/i.test(this.text(key))) throw this.wrong(key, "a number such as 0.5");
    return Number(this.text(key));
  }

  choice<Choice extends string>(key: string, choices: readonly Choice[]): Choice {
    const choice = choices.find((candidate) => candidate === this.text(key).toLowerCase());
    if (!choice) throw this.wrong(key, choices.join(" or "));
    return choice;
  }

  wrong(key: string, expected: string): Error {
    return new Error(`${key} in [${this.name}] of ${MANIFEST_NAME} is "${this.text(key)}", not ${expected}.`);
  }
}

/** Values by `section.key`, in lower case. */
function parseIni(text: string): Map<string, string> {
  const values = new Map<string, string>();
  let current = "";
  text.split(/\r\n|\r|\n/).forEach((raw, index) => {
    const line = raw.trim();
    const equals = line.indexOf("=");
    if (/^($|[;#])/.test(line)) return;
    if (/^\[.*\]$/.test(line)) current = line.slice(1, -1).trim();
    else if (equals > 0)
      values.set(`${current}.${line.slice(0, equals).trim()}`.toLowerCase(), line.slice(equals + 1).trim());
    else throw new Error(`Line ${index + 1} of ${MANIFEST_NAME} is neither [section] nor key=value.`);
  });
  return values;
}

/** UTF-8 or UTF-16, with or without a byte-order mark. A manifest begins with ASCII, so a zero byte tells. */
function decodeText(bytes: Uint8Array): string {
  if (bytes[0] === 0xff || bytes[1] === 0) return new TextDecoder("utf-16le").decode(bytes);
  return new TextDecoder(bytes[0] === 0xfe || bytes[0] === 0 ? "utf-16be" : "utf-8").decode(bytes);
}
