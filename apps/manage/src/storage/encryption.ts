import { describeOptions, parseArguments } from "../arguments/options.js";
import { readPassword, readPasswords } from "../arguments/text-files.js";
import { text } from "../arguments/values.js";
import type { Command } from "../command.js";
import { UsageError } from "../errors.js";
import { showProgress } from "../output/progress.js";
import { print } from "../output/streams.js";
import { borrowMedium, openMedium } from "./media.js";

const OPTIONS = {
  "newpassword|n": text("FILE|-"),
  "newpasswordid|i": text("ID"),
  "oldpassword|o": text("FILE|-"),
  "cipher|c": text("AES-XTS256-PLAIN64|AES-XTS128-PLAIN64"),
};

export const encryptmedium: Command = {
  usage: [`UUID|FILE ${describeOptions(OPTIONS)}`],
  notes: [
    "A password is the first line of FILE, or is asked for with -. With only the old one, the disk is decrypted.",
  ],
  examples: [
    "debian.vdi --newpassword - --newpasswordid debian --cipher AES-XTS256-PLAIN64",
    "debian.vdi --oldpassword -",
  ],
  async run(words, vbox) {
    const [{ oldpassword, newpassword, newpasswordid, cipher }, name] = parseArguments(words, OPTIONS, "The medium");
    if (!oldpassword && !newpassword) throw new UsageError("Give --newpassword, --oldpassword or both.");
    if (!newpassword !== !newpasswordid) throw new UsageError("Give --newpassword and --newpasswordid together.");
    const [currentPassword, newPassword] = await readPasswords(
      [oldpassword, "Old password"],
      [newpassword, "New password"],
    );
    if (newPassword === "") throw new UsageError("The new password is empty.");
    const medium = await openMedium(vbox, name, "HardDisk");
    await showProgress(medium.changeEncryption({ currentPassword, newPassword, newPasswordId: newpasswordid, cipher }));
  },
};

export const checkmediumpwd: Command = {
  usage: ["UUID|FILE PASSWORDFILE|-"],
  examples: ["debian.vdi -"],
  async run(words, vbox) {
    const [, name, source] = parseArguments(words, {}, "The medium", "PASSWORDFILE");
    const password = await readPassword(source);
    await borrowMedium(vbox, name, "HardDisk", (medium) => medium.checkEncryptionPassword(password));
    print("The given password is correct");
  },
};
