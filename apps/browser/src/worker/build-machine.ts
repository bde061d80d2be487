import { DiskError, type DiskFiles } from "@vm/disk";
import { demoGuest } from "@vm/guests";
import { createMachine, MachineError, resumeMachine } from "@vm/machine";
import type { DiskConfig, Machine, MachineConfig, MachineHost } from "@vm/machine";
import { createBrowserHost } from "@vm/machine/browser";
import type { EventSink, FileRole, Launch } from "../protocol.js";
import { LINUX_JOB } from "../site-files.js";
import { downloadGuest, gunzip } from "./downloads.js";
import { prepareOverlay } from "./overlays.js";

const DEMO = { append: "piano", memory: 16, audioController: "ac97" } as const;
/** The last console is the one that gets the shell. */
const LINUX_COMMAND_LINE = `console=tty0 console=ttyS0 mitigations=off no_timer_check job=${LINUX_JOB}`;
/** Here every disk has overlays, so that is no news. */
const OVERLAY_NEWS = /" (is frozen|stays as it is)\. /;

/** Turns the user's choice into a machine that stands before its first instruction. */
export async function buildMachine(launch: Launch, diskFiles: DiskFiles, emit: EventSink): Promise<Machine> {
  const host = createBrowserHost({
    diskFiles,
    readFile: (name) => readChosenFile(launch, name),
    report: (message) => void (OVERLAY_NEWS.test(message) || emit({ type: "report", message })),
    findBios: () => downloadGuest("bios", emit).then(([bios, vgaBios]) => ({ bios, vgaBios })),
  });
  if (launch.boot === "demo") return createMachine({ ...DEMO, kernel: demoGuest() }, host);

  const disks = disksOf(launch);
  const state = fileFor(launch, "state");
  if (state) return resume(state, disks, host, emit);
  for (const { type, file } of disks) if (type !== "cdrom") await prepareOverlay(diskFiles, file, launch.files);
  return createMachine({ memory: launch.memoryMib, disks, ...(await bootSettings(launch, emit)) }, host);
}

function fileFor({ files }: Launch, role: FileRole): File | undefined {
  const [first, second] = files.filter((chosen) => chosen.role === role);
  if (second) throw new Error(`A machine takes one ${role}. Remove "${first.file.name}" or "${second.file.name}".`);
  return first?.file;
}

function disksOf({ files }: Launch): (DiskConfig & { file: string })[] {
  return files.flatMap(({ file, role }) =>
    role === "disk" || role === "cdrom" || role === "floppy" ? { type: role, file: file.name } : [],
  );
}

async function bootSettings(launch: Launch, emit: EventSink): Promise<MachineConfig> {
  if (launch.boot === "linux") {
    const [kernel, initrd] = await downloadGuest("linux", emit);
    return { kernel, initrd: await gunzip(initrd), append: LINUX_COMMAND_LINE, audioController: "virtio" };
  }
  const kernel = fileFor(launch, "kernel")?.name;
  const initrd = fileFor(launch, "initrd")?.name;
  // Of our sound cards, this one has a driver in the most systems.
  return { kernel, initrd, append: kernel && launch.commandLine, audioController: "ac97" };
}

async function readChosenFile({ files, memoryMib = Infinity }: Launch, name: string): Promise<Uint8Array> {
  const { file } = files.find((chosen) => chosen.file.name === name)!;
  if (file.size > memoryMib * 2 ** 20) throw new Error(`it is larger than the machine's ${memoryMib} MiB of memory`);
  return new Uint8Array(await file.arrayBuffer());
}

/** A state names the disks that were beside it. If those are not here, the user's disks are tried in their drives. */
async function resume(state: File, disks: DiskConfig[], host: MachineHost, emit: EventSink): Promise<Machine> {
  const resumeWith = (config: MachineConfig): Promise<Machine> =>
    resumeMachine({ file: `/${state.name}`, open: async () => state }, config, host, {
      onProgress: ({ fraction }) => void emit({ type: "progress", step: `Reading ${state.name}`, fraction }),
    });
  try {
    return await resumeWith({});
  } catch (cause) {
    const isMissing = cause instanceof DiskError && ["DISK_MISSING", "DISK_PARENT_MISSING"].includes(cause.code);
    const isUnnamed = cause instanceof MachineError && cause.code === "MACHINE_BAD_CONFIG";
    if (isUnnamed && disks.length > 0) return resumeWith({ disks });
    if (!isMissing) throw cause;
    const remedy = "Add it to your files with its overlays, if it has any, and resume again.";
    const missing = new Error(`The saved machine needs a disk that is not here. ${cause.message} ${remedy}`, { cause });
    return disks.length > 0 ? resumeWith({ disks }).catch(() => Promise.reject(missing)) : Promise.reject(missing);
  }
}
