// `npm start` boots Debian's Linux, or the demo guest where that cannot be had. Arguments go to vm-headless.
import { spawn } from "node:child_process";
import { constants } from "node:os";
import { GuestError } from "../packages/guests/src/index.js";
import { type LinuxGuestProgress, prepareLinuxGuest } from "../packages/guests/src/node/index.js";
import { findCommand, writeRootCommand } from "./build/commands.js";

const tours = {
  linux: String.raw`show() { echo; echo "$ $1"; sh -c "$1"; }
show 'uname -a'
show 'grep -m1 "model name" /proc/cpuinfo'
show 'free -m'
show 'echo "scale=50; 4*a(1)" | bc -l'
show 'seq 100000 | gzip | gunzip | sha256sum'
echo; echo 'Run npm start at a terminal for a shell, or pipe commands into it.'
`,
  demo: "tour\n",
};

/** How long an open but silent standard input may take to show that it has commands. */
const inputPatienceMs = 3000;

let shownStep = "";

function showProgress({ step, fraction }: LinuxGuestProgress): void {
  if (step !== shownStep) console.error(`${(shownStep = step)}…`);
  else if (process.stderr.isTTY && fraction !== undefined) process.stderr.write(`${Math.floor(fraction * 100)}%\r`);
}

async function chooseGuest(): Promise<keyof typeof tours> {
  try {
    await prepareLinuxGuest({ onProgress: showProgress });
    return "linux";
  } catch (error) {
    if (!(error instanceof GuestError)) throw error;
    console.error(`${error.message}\nBooting the bundled demo guest instead.`);
    console.error("To boot a Linux of your own: npx vm-headless --kernel FILE --initrd FILE --append console=ttyS0");
    return "demo";
  }
}

function hasPipedCommands(): Promise<boolean> {
  return new Promise((resolve) => {
    process.stdin.once("readable", () => resolve(process.stdin.readableLength > 0));
    process.stdin.once("end", () => resolve(false)).once("error", () => resolve(false));
    setTimeout(() => resolve(false), inputPatienceMs);
  });
}

const script = await writeRootCommand(findCommand("vm-headless"));
const userArguments = process.argv.slice(2);
const choosesOwnGuest = userArguments.some((argument) => /^--(guest|kernel|config|help)\b/.test(argument));
const guest = choosesOwnGuest ? undefined : await chooseGuest();
const feedsInput = guest && !process.stdin.isTTY && !userArguments.some((argument) => /^--run\b/.test(argument));

if (guest) console.error("Booting…");
const vm = spawn(process.execPath, [script, ...(guest ? ["--guest", guest] : []), ...userArguments], {
  stdio: [feedsInput ? "pipe" : "inherit", "inherit", "inherit"],
});
vm.on("exit", (status, signal) => process.exit(status ?? 128 + constants.signals[signal!]));
for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"] as const) process.on(signal, () => vm.kill(signal));

if (guest && vm.stdin) {
  vm.stdin.on("error", () => {}); // The guest may power off before it has read everything.
  // Only a failure of the machine fails the start. `vm-headless --run` gives a command's own status.
  if (guest === "linux") vm.stdin.write("trap 'exit 0' EXIT\n");
  if (await hasPipedCommands()) process.stdin.pipe(vm.stdin);
  else vm.stdin.end(tours[guest]);
}
