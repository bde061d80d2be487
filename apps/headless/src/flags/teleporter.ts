import type { ReceiveOptions } from "@vm/machine/node";
import { UsageError } from "../errors.js";
import { readPasswordFile, readTextFile } from "../text-files.js";
import type { Flag, FlagGroup, Settings } from "./flag.js";

const details: Flag[] = [
  {
    usage: "--teleporter-address <ADDRESS>",
    key: "teleporterAddress",
    type: "text",
    help: "where to listen (default: 127.0.0.1); others need a password",
  },
  {
    usage: "--teleporter-password-file <FILE>",
    key: "teleporterPasswordFile",
    type: "file",
    help: "its first line is the password that the source must give",
  },
  {
    usage: "--teleporter-tls-cert <FILE>",
    key: "teleporterTlsCert",
    type: "file",
    help: "demand TLS, with this certificate",
  },
  {
    usage: "--teleporter-tls-key <FILE>",
    key: "teleporterTlsKey",
    type: "file",
    help: "its key, if not in the same PEM file",
  },
];

export const teleporterFlags: FlagGroup = {
  heading: "Teleporting:",
  flags: [
    {
      usage: "--teleporter-port <N>",
      key: "teleporterPort",
      type: "number",
      help: "wait for a machine from vm-manage controlvm teleport",
    },
    ...details,
  ],
  prepare(settings: Settings): void {
    const stray = settings.teleporterPort === undefined && details.find(({ key }) => settings[key] !== undefined);
    if (stray) throw new UsageError(`${stray.usage.split(" ")[0]} needs --teleporter-port.`);
  },
};

export const isLoopback = (address: string): boolean => /^(127(\.\d+){3}|::1|localhost)$/i.test(address);

export async function teleporterOptions(settings: Settings): Promise<ReceiveOptions> {
  const { teleporterPort: port, teleporterPasswordFile: passwordFile } = settings;
  if (typeof port !== "number" || !Number.isInteger(port) || port < 0 || port > 65_535) {
    throw new UsageError(`--teleporter-port must be a whole number from 0 to 65535, not "${port}".`);
  }
  const address = String(settings.teleporterAddress ?? "127.0.0.1");
  if (passwordFile === undefined && !isLoopback(address)) {
    throw new UsageError(`Anyone who reaches "${address}" could send a machine. Give --teleporter-password-file.`);
  }
  const password = passwordFile === undefined ? undefined : await readPasswordFile(String(passwordFile));
  return { port, address, password, tls: await readTls(settings) };
}

async function readTls({ teleporterTlsCert: cert, teleporterTlsKey: key }: Settings): Promise<ReceiveOptions["tls"]> {
  if (cert === undefined && key !== undefined)
    throw new UsageError("--teleporter-tls-key needs --teleporter-tls-cert.");
  if (cert === undefined) return undefined;
  return { cert: await readTextFile("certificate", String(cert)), key: await readTextFile("key", String(key ?? cert)) };
}
