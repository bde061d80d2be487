#!/usr/bin/env node
import { userInfo } from "node:os";
import { resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { openVirtualBox } from "@vm/main/node";
import { Command, Option } from "commander";
import { startMachines, stopMachines } from "./autostart/own-machines.js";
import { readPolicy, type Policy } from "./autostart/policy.js";
import { findDatabaseProblem, findUsers, runAs } from "./autostart/users.js";
import { oneLine, runCommand, UsageError, wholeNumber } from "./command.js";

interface Options {
  readonly start?: boolean;
  readonly stop?: boolean;
  readonly config?: string;
  readonly database?: string;
  readonly allUsers?: boolean;
  readonly acpiTimeout: number;
}

const EXAMPLES = `
Examples:
  vm-autostart --start --config /etc/vbox/autostart.cfg
  vm-autostart --stop
  sudo vm-autostart --start --all-users --config /etc/vbox/autostart.cfg --database /var/lib/vbox/autostart`;

const program = new Command("vm-autostart")
  .description("Starts the machines that have autostart enabled, or stops those that have an autostop type.")
  .addOption(new Option("--start", "start them, if the policy allows").conflicts("stop"))
  .option("--stop", "stop them")
  .addOption(new Option("-c, --config <FILE>", "the policy").env("VBOXAUTOSTART_CONFIG"))
  .addOption(new Option("--database <FOLDER>", "only for users with this autostartdbpath").env("VBOXAUTOSTART_DB"))
  .option("--all-users", "as root on Linux: do so for each user, with that user's rights")
  .option("--acpi-timeout <SECONDS>", "save a guest that takes longer to shut down", wholeNumber(0, 86_400), 120)
  .addHelpText("after", EXAMPLES);

function policyOf({ config }: Options): Policy {
  if (!config) throw new UsageError("--start needs a policy. Give --config FILE, or set VBOXAUTOSTART_CONFIG.");
  return readPolicy(config);
}

async function actForAllUsers(options: Options): Promise<boolean> {
  const { start, config = "", database, acpiTimeout } = options;
  if (process.getuid?.() !== 0) throw new UsageError("--all-users needs root.");
  if (!database) throw new UsageError("--all-users needs --database FOLDER, or VBOXAUTOSTART_DB.");
  const policy = start ? policyOf(options) : undefined;
  const action = start ? ["--start", "--config", resolve(config)] : ["--stop", "--acpi-timeout", `${acpiTimeout}`];
  const users = findUsers(database).filter(({ name }) => policy?.(name).allow ?? true);
  const outcomes = await Promise.all(users.map((user) => runAs(user, [...action, "--database", resolve(database)])));
  return outcomes.every(Boolean);
}

async function actForThisUser(options: Options): Promise<boolean> {
  const { username } = userInfo();
  const log = (message: string): void => console.error(oneLine(`vm-autostart: ${username}: ${message}`));
  const policy = options.start ? policyOf(options)(username) : undefined;
  if (policy?.allow === false) throw new UsageError(`"${options.config}" does not allow ${username} to autostart.`);
  const virtualBox = openVirtualBox();
  const problem = options.database ? findDatabaseProblem(virtualBox, options.database) : undefined;
  if (problem) {
    log(`Left out. ${problem}`);
    return true;
  }
  if (!policy) return stopMachines(virtualBox, 1000 * options.acpiTimeout, log);
  await sleep(1000 * policy.startupDelaySeconds);
  return startMachines(virtualBox, log);
}

void runCommand(program, async (options: Options) => {
  if (!options.start && !options.stop) throw new UsageError("Give --start or --stop. See --help.");
  return (await (options.allUsers ? actForAllUsers : actForThisUser)(options)) ? 0 : 1;
});
