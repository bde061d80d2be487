import { createHash, randomBytes } from "node:crypto";
import { constants, existsSync } from "node:fs";
import { access, readdir, rm, stat, utimes } from "node:fs/promises";
import { dirname, join } from "node:path";
import { linuxGuestHold } from "@vm/guests";
import { createMachine, resumeMachine, type Machine, type MachineConfig, type MachineHost } from "@vm/machine";
import { stateFile } from "@vm/machine/node";
import manifest from "../../package.json" with { type: "json" };
import { isExplained } from "../errors.js";
import { sharesParameter } from "../flags/boot.js";
import type { Settings } from "../flags/flag.js";

/** Settings with which every boot ends alike, and touches nothing on the host. */
const HARDWARE = [
  ...["kernel", "initrd", "append", "memory", "cpus", "debugExit", "reboot", "monitors", "vram"],
  ...["nic", "nicType", "macAddress", "rng", "audioController"],
];
const NO_PART_OF_THE_BOOT = ["engine", "natHostLoopback", "tftpFolder", "tftpBootFile"];
/** Flags that change the boot, or that are given in order to watch it. */
const NEED_A_BOOT = ["coldBoot", "kernel", "initrd", "append", "gdb", "startPaused", "trace"];
const KEPT_STATES = 4;
const STATE_NAME = /^booted-\w+\.sav$/;

/** The ready-made Linux guest as it stands after its boot, or nothing if these settings need a boot of their own. */
export async function resumeBootedLinux(
  settings: Settings,
  config: MachineConfig,
  host: MachineHost,
): Promise<Machine | undefined> {
  const booted = withoutServices(config);
  const path = cachePath(settings, booted);
  if (path === undefined) return undefined;
  // The cache only saves time. Whatever goes wrong with it, an ordinary boot works or says why it cannot.
  const resume = (): Promise<Machine | undefined> => resumeMachine(stateFile(path), config, host).catch(unlessBug);
  let machine = existsSync(path) ? await resume() : undefined;
  if (!machine) {
    await refuseMistakes(config, host);
    if (await bootAndSave(path, booted, host).catch(unlessBug)) machine = await resume();
  }
  if (!machine) return undefined;
  await keepRecentlyUsed(path).catch(unlessBug);
  void machine.serial.send(linuxGuestHold.release(Date.now(), randomBytes(32), sharesParameter(config)));
  return machine;
}

/** The guest loads no driver for the host's services before its hold, and is told of its shares when it is released. */
function withoutServices(config: MachineConfig): MachineConfig {
  const append = config.append?.replace(sharesParameter(config), "").trim();
  const services = {
    sharedFolders: undefined,
    guestProperties: undefined,
    clipboardMode: undefined,
    hgcmServices: undefined,
  };
  return { ...config, ...services, append };
}

/** Beside the guest's files, whose names change with their contents. */
function cachePath(settings: Settings, config: MachineConfig): string | undefined {
  const isLinux = settings.guest === "linux" || (settings.guest === undefined && settings.run !== undefined);
  if (!isLinux || typeof config.initrd !== "string" || NEED_A_BOOT.some((key) => settings[key])) return undefined;
  const hardware = Object.entries(config).filter(
    ([key, value]) =>
      value !== undefined && !NO_PART_OF_THE_BOOT.includes(key) && !(key === "clock" && value === "host"),
  );
  if (hardware.some(([key]) => !HARDWARE.includes(key))) return undefined;
  // On KVM the guest has measured the host's own time-stamp counter.
  const engine = ["kvm", "auto"].find((name) => name === config.engine);
  const key = createHash("sha256").update(JSON.stringify([manifest.version, hardware, engine]));
  return join(dirname(config.initrd), `booted-${key.digest("hex").slice(0, 12)}.sav`);
}

/** A mistake in what the boot leaves out, such as a share that does not exist, must not cost the user a boot. */
async function refuseMistakes(config: MachineConfig, host: MachineHost): Promise<void> {
  const machine = await createMachine(config, host);
  machine.stop();
  await machine.run();
}

/** @returns Whether the guest came as far as the hold. */
async function bootAndSave(path: string, config: MachineConfig, host: MachineHost): Promise<boolean> {
  await access(dirname(path), constants.W_OK);
  // A resumed copy takes the user's command line again, so its reboots are ordinary ones.
  const append = `${config.append} ${linuxGuestHold.parameter}`;
  const machine = await createMachine({ ...config, append }, host);
  const held = new Promise<boolean>((resolve) => {
    let recent = "";
    machine.serial.onOutput((bytes) => {
      recent = recent.slice(-100) + Buffer.from(bytes).toString("latin1");
      if (recent.includes(linuxGuestHold.mark)) resolve(true);
      if (recent.includes("Kernel panic")) resolve(false);
    });
  });
  const ended = machine.run();
  try {
    if (!(await Promise.race([held, ended.then(() => false)]))) return false;
    await machine.save(stateFile(path), { purpose: "suspend" });
    return true;
  } finally {
    machine.stop();
    await ended;
  }
}

async function keepRecentlyUsed(used: string): Promise<void> {
  await utimes(used, new Date(), new Date());
  const directory = dirname(used);
  const paths = (await readdir(directory)).filter((name) => STATE_NAME.test(name)).map((name) => join(directory, name));
  const states = await Promise.all(paths.map(async (path) => ({ path, usedMs: (await stat(path)).mtimeMs })));
  for (const { path } of states.sort((a, b) => b.usedMs - a.usedMs).slice(KEPT_STATES)) await rm(path, { force: true });
}

function unlessBug(error: unknown): undefined {
  if (isExplained(error) || (error instanceof Error && "syscall" in error)) return undefined;
  throw error;
}
