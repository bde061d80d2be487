import { takeOperands } from "../arguments/options.js";
import { chooseSubcommand, type Command, usagesOf } from "../command.js";
import { ENCRYPTION, GUEST, NETWORK, SERIAL } from "./devices.js";
import { REMOTE_DESKTOP, SCREEN_AND_KEYBOARD } from "./display.js";
import { LIFE_CYCLE } from "./life-cycle.js";
import { STATE } from "./state.js";
import { withTarget } from "./target.js";

const SUBCOMMANDS = {
  ...LIFE_CYCLE,
  ...STATE,
  ...SCREEN_AND_KEYBOARD,
  ...REMOTE_DESKTOP,
  ...NETWORK,
  ...SERIAL,
  ...GUEST,
  ...ENCRYPTION,
};

export const controlvm: Command = {
  usage: usagesOf(SUBCOMMANDS, "VM"),
  notes: ["VM is a machine's name or UUID, or the socket of vm-headless --control."],
  examples: [
    "debian acpipowerbutton",
    "debian keyboardputscancode 1c 9c",
    "vm.sock checkpoint before-upgrade.sav",
    "vm.sock teleport --host other-host --port 6000 --passwordfile secret.txt",
  ],
  run(words, vbox) {
    const [name] = takeOperands(words.slice(0, 1), "VM");
    return withTarget(vbox, name, chooseSubcommand(SUBCOMMANDS, words.slice(1)));
  },
};
