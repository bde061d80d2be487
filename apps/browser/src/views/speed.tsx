import type { ReadonlySignal } from "@preact/signals";
import type { VNode } from "preact";
import { formatCount } from "../page/format.js";
import { SPEED_SAMPLE_COUNT } from "../page/speed.js";
import { Panel } from "./parts.js";

const WIDTH = SPEED_SAMPLE_COUNT - 1;
const HEIGHT = 100;
/** An idle guest's few instructions should look like few. */
const LOWEST_TOP_MIPS = 50;

export function SpeedPanel({ samples }: { samples: ReadonlySignal<readonly number[]> }): VNode {
  const history = samples.value;
  const peak = Math.max(0, ...history);
  const top = 1.05 * Math.max(LOWEST_TOP_MIPS, peak);
  const left = SPEED_SAMPLE_COUNT - history.length;
  const points = history.map((mips, index) => `${left + index},${(HEIGHT * (1 - mips / top)).toFixed(1)}`).join(" ");
  const [now, most] = [history.at(-1) ?? 0, peak].map(formatCount);
  const figures = (
    <small>
      <strong>{now}</strong> <abbr title="million instructions a second">MIPS</abbr>, at most {most}
    </small>
  );
  return (
    <Panel title="Speed" class="speed" tools={figures}>
      <svg viewBox={`0 0 ${WIDTH} ${HEIGHT}`} preserveAspectRatio="none" role="img" aria-label="The speed over time">
        <polygon points={`${left},${HEIGHT} ${points} ${WIDTH},${HEIGHT}`} />
        <polyline points={points} />
      </svg>
    </Panel>
  );
}
