import { resolve } from "node:path";
import { InvalidArgumentError, Option, type Command } from "commander";
import type { Send } from "../control-client.js";

interface TeleportFlags {
  host: string;
  port: number;
  password?: string;
  passwordfile?: string;
  tls?: boolean;
  tlsCa?: string;
}

/** The machine's process has a working directory of its own. */
const absolute = (path: string): string => resolve(path);

export function addStateCommands(controlvm: Command, send: Send): void {
  controlvm
    .command("savestate")
    .description("save the machine and end it")
    .argument("[FILE]", "by default, the machine's --state file", absolute)
    .action((file?: string) => send("savestate", { file }));
  controlvm
    .command("checkpoint")
    .description("save the machine while it runs on")
    .argument("<FILE>", "for vm-headless --restore", absolute)
    .action((file: string) => send("checkpoint", { file }));
  controlvm
    .command("teleport")
    .description("move the running machine to a vm-headless --teleporter-port")
    .requiredOption("--host <NAME>", "the target's name or address")
    .requiredOption("--port <N>", "the target's port", parsePort)
    .option("--passwordfile <FILE>", "its first line is the target's password", absolute)
    .addOption(new Option("--password <TEXT>", "the same, but other users can see it").conflicts("passwordfile"))
    .option("--tls", "encrypt, and check the target's certificate")
    .option("--tls-ca <FILE>", "the same, trusting only the certificates in this PEM file", absolute)
    .action((flags: TeleportFlags) => send("teleport", flags));
}

function parsePort(text: string): number {
  if (/^\d+$/.test(text) && Number(text) >= 1 && Number(text) <= 65_535) return Number(text);
  throw new InvalidArgumentError("Give a number from 1 to 65535.");
}
