import type { Session } from "../session.js";

const MIB = 2 ** 20;
const STATES = ["running", "paused", "locked", "unresponsive"] as const;

/** `locked` waits for a disk's password, and an `unresponsive` guest has stopped its heartbeat. */
export type Health = (typeof STATES)[number];

type Metric = [name: string, help: string, value: number | undefined];

export function healthOf({ machine, isPaused }: Session): Health {
  if (machine.missingPasswords().length > 0) return "locked";
  if (isPaused) return "paused";
  return machine.guestAdditions.status.heartbeat === "flatlined" ? "unresponsive" : "running";
}

/** In Prometheus's text format 0.0.4. */
export function metricsOf(session: Session): string {
  const health = healthOf(session);
  const lines = [
    ...heading("vm_state", "1 for the state that the machine is in."),
    ...STATES.map((state) => `vm_state{state="${state}"} ${Number(state === health)}`),
    ...measure(session).flatMap(([name, help, value]) =>
      value === undefined ? [] : [...heading(name, help), `${name} ${value}`],
    ),
  ];
  return `${lines.join("\n")}\n`;
}

function heading(name: string, help: string): string[] {
  return [`# HELP ${name} ${help}`, `# TYPE ${name} ${name.endsWith("_total") ? "counter" : "gauge"}`];
}

function measure({ machine }: Session): Metric[] {
  const { runLevel, balloonMib, freeMemoryMib } = machine.guestAdditions.status;
  const { user, system } = process.cpuUsage();
  return [
    ["vm_processors", "The guest's processors.", machine.processors.length],
    ["vm_guest_seconds_total", "The guest's time.", machine.now() / 1e9],
    ["vm_instructions_total", "Instructions that the guest has run.", machine.statistics().instructions],
    ["vm_guest_additions_run_level", "0 without a driver, up to 3 with a desktop.", runLevel],
    ["vm_balloon_bytes", "Memory that the guest has given up.", balloonMib * MIB],
    ["vm_guest_free_memory_bytes", "Free memory, as the guest reports it.", freeMemoryMib && freeMemoryMib * MIB],
    ["process_cpu_seconds_total", "User and system time of the process.", (user + system) / 1e6],
    ["process_resident_memory_bytes", "Resident memory of the process.", process.memoryUsage.rss()],
    ["process_start_time_seconds", "When the process started, since 1970.", performance.timeOrigin / 1000],
  ];
}
