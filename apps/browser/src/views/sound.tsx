import type { ReadonlySignal } from "@preact/signals";
import { Volume2, VolumeX } from "lucide-preact";
import type { VNode } from "preact";
import type { Sound } from "../page/sound.js";
import { Button, Panel } from "./parts.js";

const METER_RANGE_DB = 60;

export function SoundPanel({ sound }: { sound: Sound }): VNode {
  const state = sound.state.value;
  const button =
    state === "blocked" ? (
      <Button
        label="Turn on"
        title="Turn on the sound"
        icon={VolumeX}
        look="primary"
        onClick={() => sound.setMuted(false)}
      />
    ) : (
      <Button
        label="Mute"
        icon={state === "on" ? Volume2 : VolumeX}
        look="icon"
        pressed={state === "muted"}
        disabled={state === "absent"}
        onClick={() => sound.setMuted(state === "on")}
      />
    );
  return (
    <Panel title="Sound" class="sound" tools={button}>
      <div class="meters">
        <Meter label="Speakers" peak={sound.peaks.output} />
        <Meter label="Microphone" peak={sound.peaks.input} />
      </div>
    </Panel>
  );
}

function Meter({ label, peak }: { label: string; peak: ReadonlySignal<number> }): VNode {
  const decibels = 20 * Math.log10(peak.value);
  const percent = Math.round(100 * Math.min(1, Math.max(0, 1 + decibels / METER_RANGE_DB)));
  return (
    <>
      <span>{label}</span>
      <div class="meter" role="meter" aria-label={label} aria-valuenow={percent}>
        <div style={{ clipPath: `inset(0 ${100 - percent}% 0 0)` }} />
      </div>
    </>
  );
}
