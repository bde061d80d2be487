import { parseArguments, readAll, takeOperands } from "../arguments/options.js";
import { readPassword } from "../arguments/text-files.js";
import { integer, oneOf, onOff, text } from "../arguments/values.js";
import { chooseSubcommand, usagesOf } from "../command.js";
import { CommandError, UsageError } from "../errors.js";
import { forwardRule } from "../modifyvm/network.js";
import { OPTIONS } from "../modifyvm/options.js";
import { print } from "../output/streams.js";
import { TRANSFER_MODES } from "../vocabulary.js";
import { changeSetting, type ControlCommands, plain, withValue } from "./target.js";

export const NETWORK: ControlCommands = {
  setlinkstateN: withValue(onOff, (up, target, nic) => {
    return changeSetting(target, `--cableconnected${nic}`, `${up}`) ?? target.console.send("setlinkstate", { nic, up });
  }),
  natpfN: {
    usage: forwardRule.hint,
    async run(words, target, nic) {
      const rule = readAll(`natpf${nic}`, forwardRule, words);
      if (target.registered) return changeSetting(target, `--natpf${nic}`, ...words);
      if (typeof rule === "string") return await target.console.send("natpfdelete", { nic, name: rule });
      const { name, protocol, hostIp, hostPort, guestIp, guestPort } = rule;
      const addresses = { hostAddress: hostIp || undefined, guestAddress: guestIp || undefined };
      await target.console.send("natpf", {
        nic,
        name,
        protocol: protocol.toLowerCase(),
        hostPort,
        guestPort,
        ...addresses,
      });
    },
  },
};

export const SERIAL: ControlCommands = {
  changeuartmodeN: {
    usage: OPTIONS["uart-modeN"].hint,
    run(words, target, port) {
      if (!target.registered) throw new CommandError("Only a registered machine's serial ports can be reconnected.");
      return changeSetting(target, `--uartmode${port}`, ...words);
    },
  },
};

const CLIPBOARD: ControlCommands = {
  mode: withValue(oneOf(...TRANSFER_MODES), (mode, target) => {
    return (
      changeSetting(target, "--clipboard-mode", mode) ??
      target.console.send("clipboardmode", { mode: mode.toLowerCase() })
    );
  }),
  get: plain(async ({ console }) =>
    print((await console.send<string | null>("clipboardget"))?.replaceAll("\r\n", "\n") ?? []),
  ),
  set: withValue(text(), (value, { console }) =>
    console.send("clipboardset", { text: value.replace(/\r?\n/g, "\r\n") }),
  ),
};

const CREDENTIALS = { passwordfile: text("FILE|-"), allowlocallogon: onOff };

export const GUEST: ControlCommands = {
  clipboard: {
    usage: usagesOf(CLIPBOARD).join(" | "),
    run(words, target) {
      const isOldForm = TRANSFER_MODES.some((mode) => mode.toLowerCase() === words[0]);
      return chooseSubcommand(CLIPBOARD, isOldForm ? ["mode", ...words] : words)(target);
    },
  },
  guestmemoryballoon: withValue(integer("MIB"), (sizeMib, target) => {
    return (
      changeSetting(target, "--guestmemoryballoon", `${sizeMib}`) ??
      target.console.send("guestmemoryballoon", { sizeMib })
    );
  }),
  setcredentials: {
    usage: "USER PASSWORD|--passwordfile FILE DOMAIN [--allowlocallogon yes|no]",
    async run(words, { console }) {
      // A password may look like an option.
      const [user, literal] = takeOperands(words.slice(0, 2), "USER", "PASSWORD");
      const inFile = /^--password-?file(=|$)/.test(literal);
      const [{ passwordfile, allowlocallogon }, domain] = parseArguments(
        words.slice(inFile ? 1 : 2),
        CREDENTIALS,
        "DOMAIN",
      );
      if (passwordfile && !inFile) throw new UsageError("Give a password or --passwordfile, not both.");
      const password = passwordfile ? await readPassword(passwordfile) : literal;
      await console.send("setcredentials", { user, password, domain, allowLocalLogon: allowlocallogon });
    },
  },
};

export const ENCRYPTION: ControlCommands = {
  addencpassword: {
    usage: "ID FILE|- [--removeonsuspend yes|no]",
    async run(words, { console }) {
      const [{ removeonsuspend }, id, source] = parseArguments(words, { removeonsuspend: onOff }, "ID", "FILE");
      await console.send("addencpassword", { id, password: await readPassword(source), removeonsuspend });
    },
  },
  removeencpassword: withValue(text("ID"), (id, { console }) => console.send("removeencpassword", { id })),
  removeallencpasswords: plain(({ console }) => console.send("removeallencpasswords")),
};
