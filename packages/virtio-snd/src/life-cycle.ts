export const PHASES = ["initial", "configured", "prepared", "running", "stopped", "released"] as const;
export type Phase = (typeof PHASES)[number];
export type Command = "setParameters" | "prepare" | "start" | "stop" | "release";

// VIRTIO 1.2 §5.14.6.6.1. An absent cell is refused and leaves the stream as it was.
const transitions: Record<Phase, Partial<Record<Command, Phase>>> = {
  initial: { setParameters: "configured" },
  configured: { setParameters: "configured", prepare: "prepared" },
  prepared: { setParameters: "configured", prepare: "prepared", start: "running", release: "released" },
  running: { stop: "stopped" },
  stopped: { start: "running", release: "released" },
  released: { setParameters: "configured", prepare: "prepared" },
};

export function nextPhase(phase: Phase, command: Command): Phase | undefined {
  return transitions[phase][command];
}

export function holdsBuffers(phase: Phase): boolean {
  return phase === "prepared" || phase === "running" || phase === "stopped";
}
