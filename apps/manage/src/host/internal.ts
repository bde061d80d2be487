import { createHash, randomUUID } from "node:crypto";
import type { VirtualBox } from "@vm/main";
import { readAll, takeOperands } from "../arguments/options.js";
import { uuid } from "../arguments/values.js";
import { chooseSubcommand, type Command, type Subcommands, usagesOf } from "../command.js";
import { print } from "../output/streams.js";
import { setMediumId } from "../storage/media.js";

const SUBCOMMANDS: Subcommands<VirtualBox> = {
  passwordhash: {
    usage: "PASSWORD",
    run(words) {
      const [password] = takeOperands(words, "PASSWORD");
      print(`Password hash: ${createHash("sha256").update(password).digest("hex")}`);
    },
  },
  "sethduuid|setvdiuuid": {
    usage: "FILE [UUID]",
    async run(words, vbox) {
      const [file, typed = randomUUID()] = takeOperands(words, "FILE", "[UUID]");
      const id = readAll("UUID", uuid, [typed]);
      await setMediumId(vbox, file, id);
      print(`UUID changed to: ${id}`);
    },
  },
};

export const internalcommands: Command = {
  usage: usagesOf(SUBCOMMANDS),
  examples: ["passwordhash secret", "sethduuid copy-of-debian.vdi"],
  run: (words, vbox) => chooseSubcommand(SUBCOMMANDS, words)(vbox),
};
