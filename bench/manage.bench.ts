// How long vm-manage takes to start, against Node.js alone, and how `list vms` grows with the number of machines.
import { spawnSync } from "node:child_process";
import { openVirtualBox } from "../packages/main/src/node/index.js";
import { findCommand, writeRootCommand } from "../scripts/build/commands.js";
import { temporaryDirectory } from "../test/support/index.js";

const ROUNDS = 7 * Number(process.env.VM_BENCH_ROUNDS ?? 3);
const MOST_MACHINES = Number(process.env.VM_BENCH_MACHINES ?? 1000);

const script = await writeRootCommand(findCommand("vm-manage"));
const home = temporaryDirectory();
const vbox = openVirtualBox({ homeFolder: home });
await vbox.setSystemProperties({ defaultMachineFolder: home });

async function registerUpTo(count: number): Promise<void> {
  for (let number = vbox.machines.length; number < count; number++) {
    const machine = vbox.createMachine({ name: `machine ${number}`, osTypeId: "Debian_64" });
    machine.addStorageController("SATA", "SATA");
    machine.attachDevice({ controller: "SATA", port: 0, device: 0 }, "DVD");
    await vbox.registerMachine(machine);
  }
}

function milliseconds(args: string[]): number {
  const beganMs = performance.now();
  const { status, stderr } = spawnSync(process.execPath, args, { env: { ...process.env, VBOX_USER_HOME: home } });
  if (status !== 0) throw new Error(`${args.join(" ")} failed: ${stderr}`);
  return performance.now() - beganMs;
}

/** The median of each command, which take turns. */
function medians(...commands: string[][]): number[] {
  const rounds = Array.from({ length: ROUNDS }, () => commands.map(milliseconds));
  return commands.map((_, index) => rounds.map((round) => round[index]).sort((a, b) => a - b)[ROUNDS >> 1]);
}

const listMs: number[] = [];
const counts = [1, MOST_MACHINES / 4, MOST_MACHINES].map(Math.ceil);
for (const count of counts) {
  await registerUpTo(count);
  const [node, show, list] = medians(["-e", "0"], [script, "showvminfo", "machine 0"], [script, "list", "vms"]);
  listMs.push(list);
  const times = `node -e 0 ${node.toFixed(0)} ms, list vms ${list.toFixed(0)} ms, showvminfo ${show.toFixed(0)} ms`;
  console.log(`${count} machines: ${times}: ${(show / node).toFixed(2)} (target: at most 3)`);
}
const [early, late] = [1, 2].map((step) => (listMs[step] - listMs[step - 1]) / (counts[step] - counts[step - 1]));
const costs = `${early.toFixed(2)} ms up to ${counts[1]}, then ${late.toFixed(2)} ms`;
console.log(`list vms, for each further machine: ${costs}: ${(late / early).toFixed(2)} (linear: 1)`);
