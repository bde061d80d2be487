import { resolve } from "node:path";
import { describeOptions, parseArguments, required, takeOperands } from "../arguments/options.js";
import { readPassword } from "../arguments/text-files.js";
import { flag, integer, path, port, text } from "../arguments/values.js";
import { UsageError } from "../errors.js";
import { printWarning } from "../output/streams.js";
import { type ControlCommands, follow, withValue } from "./target.js";

const TELEPORT = {
  "host|hostname": text("NAME"),
  port,
  passwordfile: text("FILE|-"),
  password: text(),
  tls: flag,
  "tls-ca": path(),
  maxdowntime: integer("MS"),
  timeout: integer("MS"),
};

export const STATE: ControlCommands = {
  savestate: {
    usage: "[FILE]",
    run(words, target) {
      const [file] = takeOperands(words, "[FILE]");
      const { console, registered } = target;
      if (registered && file !== undefined) {
        throw new UsageError("A registered machine keeps its own saved state. Give no FILE, or use checkpoint.");
      }
      return follow(
        registered?.machine.saveState() ?? console.send("savestate", { file: file && resolve(file) }),
        target,
      );
    },
  },
  checkpoint: withValue(path(), (file, target) => follow(target.console.send("checkpoint", { file }), target)),
  teleport: {
    usage: describeOptions(TELEPORT, "host", "port"),
    async run(words, target) {
      const [{ passwordfile, maxdowntime, timeout, ...options }] = parseArguments(words, TELEPORT);
      if (passwordfile && options.password) throw new UsageError("Give --password or --passwordfile, not both.");
      const peer = {
        host: required(options.host, "--host"),
        port: required(options.port, "--port"),
        password: passwordfile ? await readPassword(passwordfile) : options.password,
        tls: options.tls,
        tlsCa: options["tls-ca"],
      };
      if (maxdowntime !== undefined) printWarning("--maxdowntime has no effect: the guest pauses for its last 2 MiB.");
      const progress = target.console.teleport(peer);
      if (timeout) void progress.waitForCompletion(timeout).then(() => progress.cancel());
      await follow(progress, target);
    },
  },
};
