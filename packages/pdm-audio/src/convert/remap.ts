import type { Speaker } from "../format.js";

type Shares = Partial<Record<Speaker, number>>;

const HALF_POWER = Math.SQRT1_2;

/** Where a missing speaker's sound goes: the first choice whose speakers all exist, or else on from the last. */
const STAND_INS: Record<Speaker, readonly Shares[]> = {
  FL: [{ FC: HALF_POWER }],
  FR: [{ FC: HALF_POWER }],
  FC: [{ FL: HALF_POWER, FR: HALF_POWER }],
  LFE: [{}], // A downmix leaves the effects channel out.
  FLC: [{ FL: 1 }],
  FRC: [{ FR: 1 }],
  RL: [{ SL: 1 }, { RC: HALF_POWER }, { FL: HALF_POWER }],
  RR: [{ SR: 1 }, { RC: HALF_POWER }, { FR: HALF_POWER }],
  SL: [{ RL: 1 }, { FL: HALF_POWER }],
  SR: [{ RR: 1 }, { FR: HALF_POWER }],
  RC: [{ RL: HALF_POWER, RR: HALF_POWER }],
};

/** Returns what turns frames of one speaker layout into another's. No output can be louder than full scale. */
export function createRemapper(
  from: readonly Speaker[],
  to: readonly Speaker[],
): (samples: Float64Array) => Float64Array {
  if (from.join() === to.join()) return (samples) => samples;
  const matrix = mixingMatrix(from, to);
  return (samples) => {
    const frameCount = samples.length / from.length;
    const output = new Float64Array(frameCount * to.length);
    matrix.forEach((weights, target) =>
      weights.forEach((weight, source) => {
        for (let frame = 0; weight !== 0 && frame < frameCount; frame++) {
          output[frame * to.length + target] += weight * samples[frame * from.length + source];
        }
      }),
    );
    return output;
  };
}

/** A row for each output channel, with the weight of each input channel. */
function mixingMatrix(from: readonly Speaker[], to: readonly Speaker[]): number[][] {
  // Mono is heard at full level on both front speakers, whatever its own label.
  if (from.length === 1 && to.includes("FL") && to.includes("FR")) {
    return to.map((speaker) => [speaker === "FL" || speaker === "FR" ? 1 : 0]);
  }
  const targets: readonly Speaker[] = to.length === 1 ? ["FC"] : to;
  const sources: readonly Speaker[] = from.length === 1 ? ["FC"] : from;
  const matrix = targets.map((target) => sources.map((source) => share(source, target, targets, [])));
  const loudest = Math.max(1, ...matrix.map((weights) => weights.reduce((sum, weight) => sum + weight)));
  return matrix.map((weights) => weights.map((weight) => weight / loudest));
}

function share(source: Speaker, target: Speaker, present: readonly Speaker[], tried: readonly Speaker[]): number {
  if (present.includes(source)) return source === target ? 1 : 0;
  if (tried.includes(source)) return 0;
  const choices = STAND_INS[source].map((shares) => Object.entries(shares) as [Speaker, number][]);
  const choice = choices.find((shares) => shares.every(([speaker]) => present.includes(speaker))) ?? choices.at(-1)!;
  return choice.reduce((sum, [next, weight]) => sum + weight * share(next, target, present, [...tried, source]), 0);
}
