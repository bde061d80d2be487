import { audiblePart, blocksOf, spectrumOf, splitChannels } from "./measure.js";
import type { Recording } from "./tone.js";
import type { Verdict } from "./verdict.js";

const WIDTH = 900;
const MARGIN = 70;
const WAVE_HEIGHT = 90;
const SPECTRUM_HEIGHT = 240;
const LINE_HEIGHT = 20;
const FLOOR_DB = -120;
const LOWEST_HZ = 20;
const COLOURS = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#7f3c8d", "#8c6d31", "#555555"];

/** An SVG picture of a recording: each channel's waveform with the faults marked, the spectrum, and the verdict. */
export function drawVerdict(recording: Recording, verdict: Verdict): string {
  const { rateHz } = recording.format;
  const channels = splitChannels(recording);
  const durationMs = (1000 * channels[0].length) / rateHz;
  const wavesHeight = channels.length * WAVE_HEIGHT;
  const spectrumTop = wavesHeight + 2 * LINE_HEIGHT;
  const textTop = spectrumTop + SPECTRUM_HEIGHT + 2.5 * LINE_HEIGHT;
  const lines = [verdict.passed ? "Passed" : "Failed", ...verdict.problems.map(({ message }) => message)];
  const faults = verdict.problems.flatMap(({ atMs }) => (atMs === undefined ? [] : [(WIDTH * atMs) / durationMs]));
  const size = `width="${WIDTH + 2 * MARGIN}" height="${textTop + (lines.length + 1) * LINE_HEIGHT}"`;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" ${size} font-family="sans-serif" font-size="13">`,
    `<rect ${size} fill="white"/><g transform="translate(${MARGIN} ${LINE_HEIGHT})">`,
    ...channels.flatMap(drawWaveform),
    ...[0, 0.25, 0.5, 0.75, 1].map((share) =>
      label(share * WIDTH, wavesHeight + LINE_HEIGHT, `${Math.round(share * durationMs)} ms`, "middle"),
    ),
    ...faults.map((x) => `<path d="M${x.toFixed(1)} 0V${wavesHeight}" stroke="#d00000" stroke-width="2"/>`),
    `<g transform="translate(0 ${spectrumTop})">`,
    ...drawSpectrum(audiblePart(channels) ?? [], rateHz),
    "</g>",
    ...lines.map((line, index) => label(0, textTop + index * LINE_HEIGHT, line, "start")),
    "</g></svg>\n",
  ].join("\n");
}

/** A vertical stroke for each pixel, from the lowest to the highest sample under it. */
function drawWaveform(samples: Float64Array, channel: number): string[] {
  const middle = (channel + 0.5) * WAVE_HEIGHT;
  const y = (sample: number): number => middle - (sample * WAVE_HEIGHT) / 2;
  const strokes = Array.from({ length: samples.length > 0 ? WIDTH : 0 }, (_, x) => {
    const slice = samples.subarray((x * samples.length) / WIDTH, Math.ceil(((x + 1) * samples.length) / WIDTH));
    const low = slice.reduce((a, b) => Math.min(a, b));
    const high = slice.reduce((a, b) => Math.max(a, b));
    return `M${x + 0.5} ${(y(Math.max(-1, low)) + 0.5).toFixed(1)}V${(y(Math.min(1, high)) - 0.5).toFixed(1)}`;
  });
  return [
    `<path d="${strokes.join("")}" stroke="${COLOURS[channel]}"/>`,
    label(-6, middle, `Ch. ${channel + 1}`, "end"),
  ];
}

function drawSpectrum(channels: readonly Float64Array[], rateHz: number): string[] {
  const x = (hz: number): number => (WIDTH * Math.log(hz / LOWEST_HZ)) / Math.log(rateHz / 2 / LOWEST_HZ);
  const y = (db: number): number => SPECTRUM_HEIGHT * Math.min(1, db / FLOOR_DB);
  const levels = [0, -30, -60, -90, FLOOR_DB].map(
    (db) => `<path d="M0 ${y(db)}H${WIDTH}" stroke="#dddddd"/>${label(-6, y(db) + 4, `${db} dB`, "end")}`,
  );
  const frequencies = [100, 1000, 10_000]
    .filter((hz) => hz < rateHz / 2)
    .map((hz) => label(x(hz), SPECTRUM_HEIGHT + LINE_HEIGHT, `${hz} Hz`, "middle"));
  const curves = channels.map((samples, channel) => {
    const spectra = blocksOf(samples).map(spectrumOf);
    const points = [...spectra[0].keys()].flatMap((bin) => {
      const hz = (bin * rateHz) / 2 / (spectra[0].length - 1);
      const power = spectra.reduce((sum, spectrum) => sum + spectrum[bin] ** 2, 0) / spectra.length;
      return hz < LOWEST_HZ ? [] : [`${x(hz).toFixed(1)},${y(10 * Math.log10(power)).toFixed(1)}`];
    });
    return `<polyline points="${points.join(" ")}" fill="none" stroke="${COLOURS[channel]}"/>`;
  });
  return [...levels, ...frequencies, ...curves];
}

function label(x: number, y: number, text: string, anchor: string): string {
  const escaped = text.replace(/[<>&]/g, (character) => `&#${character.charCodeAt(0)};`);
  return `<text x="${x.toFixed(1)}" y="${y}" text-anchor="${anchor}">${escaped}</text>`;
}
